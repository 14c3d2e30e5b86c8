//! The fast loop's instructions, and the table of primitives that have instructions of their own.
#![allow(unsafe_code)]

use super::Fixed;
use tracejit_compiler::bytecode::Slot;
use tracejit_runtime::Value;
use tracejit_runtime::primitives::Body;

/// Passes the table of specialised primitives to the macro `$consumer`. A row has the intrinsic, its function in
/// the interpreter's `operations`, and its opcodes. With two operands there are three opcodes: for two slots, for a
/// constant on the right, and for a constant on the left.
macro_rules! specialised_primitives {
    ($consumer:ident) => {
        $consumer! {
            unary {
                Intrinsic::Accessor([Letter::A]) => car Car;
                Intrinsic::Accessor([Letter::D]) => cdr Cdr;
                Intrinsic::Accessor([Letter::A, Letter::A]) => caar Caar;
                Intrinsic::Accessor([Letter::A, Letter::D]) => cadr Cadr;
                Intrinsic::Accessor([Letter::D, Letter::A]) => cdar Cdar;
                Intrinsic::Accessor([Letter::D, Letter::D]) => cddr Cddr;
                Intrinsic::Accessor([Letter::A, Letter::D, Letter::D]) => caddr Caddr;
                Intrinsic::Vectors(Vectors::Length) => vector_length VectorLength;
                Intrinsic::Strings(Strings::Length) => string_length StringLength;
            }
            binary {
                Intrinsic::Numbers(Numbers::Add) => add Add AddRight AddLeft;
                Intrinsic::Numbers(Numbers::Subtract) => subtract Subtract SubtractRight SubtractLeft;
                Intrinsic::Numbers(Numbers::Multiply) => multiply Multiply MultiplyRight MultiplyLeft;
                Intrinsic::Numbers(Numbers::Divide) => divide Divide DivideRight DivideLeft;
                Intrinsic::Numbers(Numbers::Quotient) => quotient Quotient QuotientRight QuotientLeft;
                Intrinsic::Numbers(Numbers::Remainder) => remainder Remainder RemainderRight RemainderLeft;
                Intrinsic::Numbers(Numbers::Modulo) => modulo Modulo ModuloRight ModuloLeft;
                Intrinsic::Lists(Lists::Cons) => cons Cons ConsRight ConsLeft;
                Intrinsic::Lists(Lists::SetCar) => set_car SetCar SetCarRight SetCarLeft;
                Intrinsic::Lists(Lists::SetCdr) => set_cdr SetCdr SetCdrRight SetCdrLeft;
                Intrinsic::Vectors(Vectors::Ref) => vector_ref VectorRef VectorRefRight VectorRefLeft;
                Intrinsic::Strings(Strings::Ref) => string_ref StringRef StringRefRight StringRefLeft;
            }
            predicates {
                Intrinsic::Lists(Lists::IsNull) => is_null IsNull;
                Intrinsic::Lists(Lists::IsPair) => is_pair IsPair;
                Intrinsic::Predicates(Predicates::IsSymbol) => is_symbol IsSymbol;
                Intrinsic::Vectors(Vectors::IsVector) => is_vector IsVector;
                Intrinsic::Numbers(Numbers::IsZero) => is_zero IsZero;
            }
            relations {
                Intrinsic::Numbers(Numbers::Equal) => equal Equal EqualRight EqualLeft;
                Intrinsic::Numbers(Numbers::Less) => less Less LessRight LessLeft;
                Intrinsic::Numbers(Numbers::Greater) => greater Greater GreaterRight GreaterLeft;
                Intrinsic::Numbers(Numbers::AtMost) => at_most AtMost AtMostRight AtMostLeft;
                Intrinsic::Numbers(Numbers::AtLeast) => at_least AtLeast AtLeastRight AtLeastLeft;
                Intrinsic::Predicates(Predicates::IsEq) => is_eq IsEq IsEqRight IsEqLeft;
                Intrinsic::Predicates(Predicates::IsEqv) => is_eqv IsEqv IsEqvRight IsEqvLeft;
                Intrinsic::Characters(Characters::Equal) => same_char SameChar SameCharRight SameCharLeft;
                Intrinsic::Records(Records::IsInstance) => is_record IsRecord IsRecordRight IsRecordLeft;
            }
        }
    };
}
pub(crate) use specialised_primitives;

macro_rules! opcodes {
    ($($_family:ident { $($_intrinsic:pat => $_function:ident $($opcode:ident)+;)* })*) => {
        /// The comments name the fields of [`Instruction`] that an opcode uses.
        ///
        /// A specialised primitive has its operands in `b` and `c`, or one in `b` and a constant in `wide`. Its
        /// result goes to `a`. A test has in `a` how far it jumps if its result is `when`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[repr(u8)]
        pub enum Opcode {
            /// Left to the interpreter's `step`.
            Step,
            /// An entry or a loop header, with its site in `wide`.
            Safepoint,
            Hint,
            /// To `a` from `b`.
            Move,
            /// Does that, and then the next instruction, which is a move too.
            MoveTwice,
            /// To `a` from `wide`.
            LoadValue,
            /// To `a` from the cell of a constant at `wide`.
            LoadConstant,
            /// To `a` from the global at `wide`.
            GetGlobal,
            /// From `b` to the global at `wide`.
            SetGlobal,
            /// To `a` from the captured value `b`.
            GetCaptured,
            /// To `a` from the box in `b`.
            GetBox,
            /// From `c` to the box in `b`.
            SetBox,
            /// Of slot `b`.
            CheckBound,
            /// To `a`, as the bytecode instruction at `wide` says.
            MakeClosure,
            /// Forward by `wide`.
            Jump,
            /// To the loop header whose site is in `wide`.
            Repeat,
            /// A test of slot `b`.
            Branch,
            /// Of slot `b` with `c` arguments, from the site in `wide`.
            Call,
            /// The same, of the cell that the site names.
            CallCell,
            /// Of slot `b` with `c` arguments from slot `a`.
            TailCall,
            /// The same, of the cell at `wide`.
            TailCallCell,
            /// Of slot `b`.
            Return,
            /// Of `wide`.
            ReturnValue,
            /// To `a` from the body in `wide`, applied to `b`.
            Apply1,
            /// The same, applied to `b` and `c`.
            Apply2,
            /// To `a`, as the bytecode instruction at `wide` says.
            Apply,
            Test1,
            Test2,
            Test,
            /// Of the vector in `b` at `c`, from the slot in `wide`, with the result to `a`.
            VectorSet,
            /// The same, with `wide` as the index and `c` as the slot of the value.
            VectorSetAt,
            /// The same, with `c` as the slot of the index and `wide` as the value.
            VectorSetTo,
            /// To `a` from field `wide` of the record in `b`, whose type is in `c`.
            RecordRef,
            /// The same for a store. The upper half of `wide` is the slot of the value.
            RecordSet,
            $($($($opcode,)+)*)*
        }
    };
}
specialised_primitives!(opcodes);

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Instruction {
    pub opcode: Opcode,
    pub when: bool,
    pub a: Slot,
    pub b: Slot,
    pub c: Slot,
    /// A number, an address, or a value that never moves.
    pub wide: u64,
}

impl Instruction {
    #[inline(always)]
    pub fn value(&self) -> Value {
        Value::from_bits(self.wide)
    }

    #[inline(always)]
    pub fn pointer<T>(&self) -> Fixed<T> {
        Fixed::from_address(self.wide as usize)
    }

    #[inline(always)]
    pub fn body(&self) -> Body {
        // SAFETY: the translation puts a primitive's body in the instructions whose handlers ask for one.
        unsafe { std::mem::transmute::<usize, Body>(self.wide as usize) }
    }
}
