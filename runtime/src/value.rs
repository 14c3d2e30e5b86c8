//! One-word values and unchecked access to the objects that they point to.
//!
//! A pointer value is valid until the next collection. Collections happen only at the VM's safepoints, so a
//! primitive may hold values freely. The accessors trust that the caller has tested the type; that is why
//! this type never reaches the embedding API.
#![allow(unsafe_code)]

use crate::layout::*;
use dashu_base::Sign;
use dashu_int::IBig;
use std::mem::ManuallyDrop;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(u64);

impl Value {
    pub const FALSE: Value = Value::immediate(BOOLEAN_SUBTAG, 0);
    pub const TRUE: Value = Value::immediate(BOOLEAN_SUBTAG, 1);
    pub const NULL: Value = Value::immediate(SPECIAL_SUBTAG, 0);
    pub const UNSPECIFIED: Value = Value::immediate(SPECIAL_SUBTAG, 1);
    pub const EOF: Value = Value::immediate(SPECIAL_SUBTAG, 2);
    /// The content of a variable before its definition has run. Programs never see it.
    pub const UNBOUND: Value = Value::immediate(SPECIAL_SUBTAG, 3);

    const fn immediate(subtag: u64, payload: u64) -> Value {
        Value(payload << PAYLOAD_SHIFT | subtag)
    }

    #[inline]
    pub const fn from_bits(bits: u64) -> Value {
        Value(bits)
    }

    #[inline]
    pub const fn bits(self) -> u64 {
        self.0
    }

    #[inline]
    pub const fn tag(self) -> u64 {
        self.0 & TAG_MASK
    }

    #[inline]
    pub const fn is_pointer(self) -> bool {
        POINTER_TAGS >> self.tag() & 1 == 1
    }

    /// `n` must lie between [`FIXNUM_MIN`] and [`FIXNUM_MAX`].
    #[inline]
    pub const fn fixnum(n: i64) -> Value {
        Value((n << TAG_BITS) as u64)
    }

    #[inline]
    pub const fn try_fixnum(n: i64) -> Option<Value> {
        if FIXNUM_MIN <= n && n <= FIXNUM_MAX { Some(Value::fixnum(n)) } else { None }
    }

    #[inline]
    pub const fn boolean(b: bool) -> Value {
        Value::immediate(BOOLEAN_SUBTAG, b as u64)
    }

    #[inline]
    pub const fn char(c: char) -> Value {
        Value::immediate(CHAR_SUBTAG, c as u64)
    }

    #[inline]
    pub const fn symbol(id: u32) -> Value {
        Value::immediate(SYMBOL_SUBTAG, id as u64)
    }

    pub const fn record_type(id: u32, fields: usize) -> Value {
        Value((id as u64) << RECORD_ID_SHIFT | (fields as u64) << LENGTH_SHIFT | RECORD_TYPE_SUBTAG)
    }

    #[inline]
    pub const fn is_true(self) -> bool {
        self.0 != Value::FALSE.0
    }

    #[inline]
    pub const fn has_subtag(self, subtag: u64) -> bool {
        self.0 & SUBTAG_MASK == subtag
    }

    #[inline]
    pub const fn is_fixnum(self) -> bool {
        self.tag() == FIXNUM_TAG
    }

    #[inline]
    pub const fn is_pair(self) -> bool {
        self.tag() == PAIR_TAG
    }

    #[inline]
    pub const fn is_flonum(self) -> bool {
        self.tag() == FLONUM_TAG
    }

    #[inline]
    pub fn is(self, kind: Kind) -> bool {
        self.tag() == kind.tag() && (kind.tag() != OBJECT_TAG || self.header() as u8 == kind as u8)
    }

    /// The kind of an object with a header.
    #[inline]
    pub fn kind(self) -> Option<Kind> {
        // SAFETY: every header is made by `Kind::header`, so its low byte is a `Kind`.
        (self.is_pointer() && !self.is_pair()).then(|| unsafe { std::mem::transmute::<u8, Kind>(self.header() as u8) })
    }

    #[inline]
    pub const fn as_fixnum(self) -> Option<i64> {
        if self.is_fixnum() { Some(self.0 as i64 >> TAG_BITS) } else { None }
    }

    #[inline]
    pub fn as_flonum(self) -> Option<f64> {
        self.is_flonum().then(|| f64::from_bits(self.word(1)))
    }

    #[inline]
    pub fn as_char(self) -> Option<char> {
        // SAFETY: character values are only made from valid code points.
        self.has_subtag(CHAR_SUBTAG).then(|| unsafe { char::from_u32_unchecked((self.0 >> PAYLOAD_SHIFT) as u32) })
    }

    #[inline]
    pub fn as_symbol(self) -> Option<u32> {
        self.has_subtag(SYMBOL_SUBTAG).then_some((self.0 >> PAYLOAD_SHIFT) as u32)
    }

    /// Lends an exact integer to `read`, without copying a bignum's limbs.
    #[inline]
    pub fn with_integer<T>(self, read: impl FnOnce(&IBig) -> T) -> Option<T> {
        let integer = match self.as_fixnum() {
            Some(n) => IBig::from(n),
            // SAFETY: the integer is neither changed nor dropped, and no collection happens while it is lent.
            None if self.is(Kind::Bignum) => unsafe {
                IBig::from_static_words(Sign::from(self.word(1) != 0), &self.words()[1..])
            },
            None => return None,
        };
        Some(read(&ManuallyDrop::new(integer)))
    }

    /// The id of a record type.
    #[inline]
    pub fn as_record_type(self) -> Option<u32> {
        self.has_subtag(RECORD_TYPE_SUBTAG).then_some((self.0 >> RECORD_ID_SHIFT) as u32)
    }

    /// Whether this is an instance of `record_type`.
    #[inline]
    pub fn is_record_of(self, record_type: Value) -> bool {
        self.tag() == OBJECT_TAG && self.header() == record_type.0.wrapping_add(RECORD_TYPE_TO_HEADER)
    }

    /// The type of a record.
    #[inline]
    pub fn type_of_record(self) -> Value {
        Value(self.header() - RECORD_TYPE_TO_HEADER)
    }

    /// Whether this is a symbol or a record type: an index into a table, whose entry only a census keeps.
    #[inline]
    pub const fn is_name(self) -> bool {
        self.has_subtag(SYMBOL_SUBTAG) || self.has_subtag(RECORD_TYPE_SUBTAG)
    }

    /// `eq?`. Flonums have no identity, so that traces may unbox and rebox them freely.
    #[inline]
    pub fn is_eq(self, other: Value) -> bool {
        self == other || (self.is_flonum() && other.is_flonum() && self.flonum_key() == other.flonum_key())
    }

    /// The bits by which a flonum is compared and hashed. All NaNs are one, because the sign and payload of a
    /// computed NaN depend on the processor and on the order in which a compiler puts the operands.
    #[inline]
    pub fn flonum_key(self) -> u64 {
        let bits = self.word(1);
        if f64::from_bits(bits).is_nan() { f64::NAN.to_bits() } else { bits }
    }

    /// The untagged address of the object.
    #[inline]
    pub fn address(self) -> *mut u64 {
        debug_assert!(self.is_pointer());
        (self.0 & !TAG_MASK) as *mut u64
    }

    /// A raw word of the object, counting the header as word 0.
    #[inline]
    pub fn word(self, index: usize) -> u64 {
        // SAFETY: the caller has tested the type and the index, and no collection has moved the object.
        unsafe { *self.address().add(index) }
    }

    #[inline]
    pub fn header(self) -> u64 {
        self.word(0)
    }

    /// The length in the header of anything but a record.
    #[inline]
    pub fn length(self) -> usize {
        (self.header() >> LENGTH_SHIFT) as usize
    }

    #[inline]
    pub fn record_length(self) -> usize {
        (self.header() as u32 >> LENGTH_SHIFT) as usize
    }

    #[inline]
    pub fn car(self) -> Value {
        self.part(0)
    }

    #[inline]
    pub fn cdr(self) -> Value {
        self.part(1)
    }

    /// Subtracting a known tag is part of the load, while masking it would lengthen each step along a list.
    #[inline]
    fn part(self, index: usize) -> Value {
        debug_assert!(self.is_pair());
        // SAFETY: the caller has tested the type, and no collection has moved the pair.
        unsafe { *(self.0.wrapping_sub(PAIR_TAG) as *const Value).add(index) }
    }

    /// The value at `index` after the header.
    #[inline]
    pub fn field(self, index: usize) -> Value {
        Value(self.word(1 + index))
    }

    /// The code pointer of a procedure, which only the VM can read.
    #[inline]
    pub fn code(self) -> usize {
        self.word(1) as usize
    }

    #[inline]
    pub fn captured(self, index: usize) -> Value {
        self.field(1 + index)
    }

    /// The elements of a vector or of multiple values. Do not hold them across a write to the object.
    #[inline]
    pub fn elements<'heap>(self) -> &'heap [Value] {
        self.payload()
    }

    /// The characters of a string. Do not hold them across a write to it.
    #[inline]
    pub fn chars<'heap>(self) -> &'heap [char] {
        self.payload()
    }

    /// The same as bytes, four to a character.
    #[inline]
    pub fn char_bytes<'heap>(self) -> &'heap [u8] {
        let chars = self.chars();
        // SAFETY: every byte of a `char` is initialised.
        unsafe { std::slice::from_raw_parts(chars.as_ptr().cast(), size_of_val(chars)) }
    }

    /// The bytes of a bytevector. Do not hold them across a write to it.
    #[inline]
    pub fn bytes<'heap>(self) -> &'heap [u8] {
        self.payload()
    }

    /// The words after the header.
    #[inline]
    pub fn words<'heap>(self) -> &'heap [u64] {
        self.payload()
    }

    #[inline]
    pub(crate) fn payload<'heap, T>(self) -> &'heap [T] {
        // SAFETY: the caller has tested the kind, whose header counts initialised items of type `T`.
        unsafe { std::slice::from_raw_parts(self.address().add(1).cast(), self.length()) }
    }
}

impl std::fmt::Debug for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Value({:#x})", self.0)
    }
}
