//! Makes the interpreter's values at a gate of the arguments of a jump: allocates the objects that the shape has, and
//! does its delayed stores.
#![allow(unsafe_code)]

use crate::evaluator::Heap;
use crate::shape::{Index, Item, Shape, Status};

impl Heap<'_> {
    /// Returns the values, for which `values` is room.
    ///
    /// # Safety
    /// The heap must be valid, and `args` those of a jump to a live gate with `shape`.
    #[inline]
    pub unsafe fn rebuild<'a>(&mut self, shape: &Shape, args: &'a [u64], values: &'a mut Vec<u64>) -> &'a [u64] {
        let is_plain = (0..).zip(&shape.values).all(|(index, item)| *item == Item::Param(index));
        if is_plain && shape.delayed_stores().next().is_none() {
            return &args[..shape.values.len()];
        }
        // SAFETY: the caller's promise.
        unsafe { self.fill(shape, args, values) };
        values
    }

    unsafe fn fill(&mut self, shape: &Shape, args: &[u64], values: &mut Vec<u64>) {
        // SAFETY: each object is given a word for each field, the cells of a live gate's constants are alive, and the
        // trace has checked the place of each delayed store.
        unsafe {
            let objects: Vec<*mut u64> =
                shape.objects.iter().map(|object| self.access.allocate(object.fields.len())).collect();
            let value = |item: &Item| match *item {
                Item::Param(index) => args[index as usize],
                Item::Constant(constant) => constant.bits(),
                Item::Object(index) => {
                    objects[index as usize] as u64 + u64::from(shape.objects[index as usize].layout.tag)
                }
            };
            for (object, address) in shape.objects.iter().zip(&objects) {
                object.fields.iter().enumerate().for_each(|(word, field)| *address.add(word) = value(field));
            }
            for content in &shape.contents {
                let Status::Delayed { barrier } = content.status else { continue };
                let base = value(&content.base);
                let index = content.index.map_or(0, |Index { item, shift }| value(&item) as i64 >> shift);
                let address = base.wrapping_add_signed(index).wrapping_add_signed(content.field.offset.into());
                self.store([base, address, value(&content.value)], content.field.width, barrier);
            }
            values.clear();
            values.extend(shape.values.iter().map(value));
        }
    }
}
