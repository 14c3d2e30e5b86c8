//! Laws checked on seeded random values.

use crate::harness::Harness;
use oorandom::Rand64;
use tracejit_runtime::Value;

struct Generator {
    m: Harness,
    rng: Rand64,
}

impl Generator {
    fn below(&mut self, limit: u64) -> u64 {
        self.rng.rand_range(0..limit)
    }

    /// Never zero. Half lie next to a power of two, where representations change.
    fn integer(&mut self) -> Value {
        let limbs = (0..1 + self.below(4)).map(|_| format!("{:x}", (self.rng.rand_u64() >> self.below(64)) | 1));
        let digits: String = limbs.collect();
        let edge = (1u128 << [2, 31, 53, 60, 63, 64, 127][self.below(7) as usize]) + u128::from(self.below(3)) - 1;
        let digits = if self.below(2) == 0 { digits } else { format!("{edge:x}") };
        let sign = ["+", "-"][self.below(2) as usize];
        self.m.read(&format!("#x{sign}{digits}"))
    }

    fn flonum(&mut self) -> Value {
        let x = f64::from_bits(self.rng.rand_u64() >> (self.below(8) / 7 * self.below(64)));
        self.m.rt.heap.flonum(if x.is_finite() { x } else { -0.0 })
    }

    fn combine(&mut self, name: &str, part: fn(&mut Generator) -> Value) -> Value {
        let parts = [part(self), part(self)];
        self.m.call(name, &parts)
    }

    fn rational(&mut self) -> Value {
        if self.below(2) == 0 { self.integer() } else { self.combine("/", Generator::integer) }
    }

    fn exact(&mut self) -> Value {
        if self.below(3) > 0 { self.rational() } else { self.combine("make-rectangular", Generator::rational) }
    }

    fn number(&mut self) -> Value {
        match self.below(3) {
            0 => self.exact(),
            1 => self.flonum(),
            _ => self.combine("make-rectangular", Generator::flonum),
        }
    }

    fn character(&mut self) -> char {
        let limit = [0x80, 0x80, 0x3100, 0x11_0000][self.below(4) as usize];
        let numeric = b"+-.01ei/@"[self.below(9) as usize].into();
        char::from_u32(self.below(limit) as u32).filter(|_| self.below(3) > 0).unwrap_or(numeric)
    }

    fn string(&mut self) -> Value {
        let text: String = (0..self.below(5)).map(|_| self.character()).collect();
        self.m.rt.heap.string(&text)
    }

    /// A graph of pairs and vectors, with sharing and often with cycles.
    fn datum(&mut self) -> Value {
        let text = self.string();
        let mut nodes = vec![self.number(), self.string(), Value::char(self.character()), Value::NULL];
        nodes.extend(["string->symbol", "string->utf8"].map(|name| self.m.call(name, &[text])));
        for _ in 0..=self.below(10) {
            let parts = [(); 2].map(|()| nodes[self.below(nodes.len() as u64) as usize]);
            let maker = ["cons", "list", "vector"][self.below(3) as usize];
            nodes.push(self.m.call(maker, &parts));
        }
        let (root, inner) = (nodes[nodes.len() - 1], nodes[self.below(nodes.len() as u64) as usize]);
        if inner.is_pair() {
            let setter = ["set-car!", "set-cdr!"][self.below(2) as usize];
            self.m.call(setter, &[inner, root]);
        }
        root
    }
}

/// Checks that each law is true of values `$0`, `$1` and `$2` from `generate`.
fn for_all(generate: fn(&mut Generator) -> Value, laws: &[&str]) {
    let mut g = Generator { m: Harness::new(), rng: Rand64::new(2024) };
    for _ in 0..2000 {
        g.m.roots = (0..3).map(|_| generate(&mut g)).collect();
        g.m.keep("(open-output-string)");
        g.m.safepoint().unwrap();
        for law in laws {
            assert_eq!(g.m.run(law), "#t", "{law} of {}", g.m.run("(list $0 $1 $2)"));
        }
    }
}

#[test]
fn exact_numbers_are_a_field() {
    for_all(
        Generator::exact,
        &[
            "(eqv? (- (+ $0 $1) $1) $0)",
            "(eqv? (/ (* $0 $1) $1) $0)",
            "(eqv? (/ $0 $1) (/ (* $0 (expt 3 99)) (* $1 (expt 3 99))))",
            "(eq? (< (real-part $0) (real-part $1)) (negative? (* (expt 3 99) (real-part (- $0 $1)))))",
            "(eqv? (* $0 (+ $1 $2)) (+ (* $0 $1) (* $0 $2)))",
            "(eqv? (expt $0 -3) (/ (* $0 $0 $0)))",
            "(eqv? (square (sqrt (square $0))) (* $0 $0))",
            "(eqv? (+ (* $0 (expt 3 400)) $1 $2 (- $1) (- $2)) (* (expt 3 400) $1 $0 $2 (/ $1) (/ $2)))",
        ],
    );
}

#[test]
fn ratios_stay_in_lowest_terms() {
    let laws = ["(+ $0 $1)", "(- (* $0 $2) (* $1 $2))", "(* (/ $0 $2) $2)", "(/ $0 $1)", "(rationalize $0 (/ $1))"]
        .map(|result| format!("(= 1 (gcd (numerator {result}) (denominator {result})))"));
    for_all(Generator::rational, &laws.each_ref().map(String::as_str));
    for_all(
        Generator::rational,
        &[
            "(<= (abs (- (rationalize $0 (/ $1)) $0)) (abs (/ $1)))",
            "(eqv? (rationalize $0 0) $0)",
            "(eqv? (- $0 $0) 0)",
        ],
    );
}

#[test]
fn integer_division_and_bits_agree_with_multiplication() {
    for_all(
        Generator::integer,
        &[
            "(eqv? (+ (* $1 (quotient $0 $1)) (remainder $0 $1)) $0)",
            "(eqv? (+ (* $1 (floor-quotient $0 $1)) (modulo $0 $1)) $0)",
            "(eqv? (floor-quotient $0 $1) (floor (/ $0 $1)))",
            "(eqv? (quotient $0 $1) (truncate (/ $0 $1)))",
            "(eqv? (* (gcd $0 $1) (lcm $0 $1)) (abs (* $0 $1)))",
            "(eqv? (+ (bitwise-and $0 $1) (bitwise-ior $0 $1)) (+ $0 $1))",
            "(eqv? (bitwise-xor $0 $1 $0) $1)",
            "(eqv? (bitwise-and $0 $1) (bitwise-not (bitwise-ior (bitwise-not $0) (bitwise-not $1))))",
            "(eqv? (arithmetic-shift (arithmetic-shift $0 128) -128) $0)",
            "(eqv? (arithmetic-shift $0 (remainder $1 131)) (floor (* $0 (expt 2 (remainder $1 131)))))",
            "(eq? (< $0 (inexact $0)) (< $0 (exact (inexact $0))))",
            "(eq? (< $0 $1) (< (/ $0 1009) (/ $1 1009)))",
        ],
    );
}

#[test]
fn flonums_agree_with_exact_arithmetic() {
    for_all(
        Generator::flonum,
        &[
            "(= (inexact (exact $0)) $0)",
            "(= (+ $0 $1) (inexact (+ (exact $0) (exact $1))))",
            "(= (* $0 $1) (inexact (* (exact $0) (exact $1))))",
            "(= (round $0) (round (exact $0)))",
            "(eq? (< $0 $1) (< (exact $0) $1))",
        ],
    );
}

#[test]
fn an_inexact_operand_rounds_the_other_first() {
    let number = "(/ (inexact $1) 7)";
    let inexact = [number.to_owned(), format!("(make-rectangular {number} (- (inexact $2)))")];
    let mut laws = vec![
        "(eq? (< $0 (inexact $0)) (< $0 (exact (inexact $0))))".to_owned(),
        "(eq? (< $0 (inexact $1)) (< $0 (exact (inexact $1))))".to_owned(),
        "(eqv? (exact (inexact $0)) (/ (exact (* (inexact $0) (expt 2. 400))) (expt 2 400)))".to_owned(),
        "(eqv? (inexact $0) (/ (inexact (* $0 (expt 2 200))) (expt 2. 200)))".to_owned(),
        "(eqv? (- $0) (- 0 $0))".to_owned(),
        "(eqv? (magnitude $0) (abs $0))".to_owned(),
    ];
    for (op, z) in ["+", "-", "*", "/"].into_iter().flat_map(|op| inexact.iter().map(move |z| (op, z))) {
        laws.push(format!("(eqv? ({op} {z} $0) ({op} {z} (inexact $0)))"));
        laws.push(format!("(eqv? ({op} $0 {z}) ({op} (inexact $0) {z}))"));
    }
    for op in ["+", "-", "*"] {
        let (z, w) = ("(make-rectangular $0 $1)", &inexact[1]);
        laws.push(format!("(eqv? ({op} {z} {number}) ({op} (inexact {z}) {number}))"));
        laws.push(format!("(eqv? ({op} {w} {z}) ({op} {w} (inexact {z})))"));
    }
    for_all(Generator::rational, &laws.iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn numbers_read_back() {
    for_all(
        Generator::number,
        &["(eqv? (string->number (number->string $0)) $0)", "(eqv? (string->number (number->string $1 16) 16) $1)"],
    );
}

#[test]
fn written_data_reads_back() {
    for writer in ["%write", "%write-shared"] {
        let copy = format!("(%read (open-input-string (cdr (cons ({writer} $0 $3) (get-output-string $3)))))");
        for_all(
            Generator::datum,
            &[&format!("(equal? {copy} $0)"), &format!("(= (%equal-hash {copy}) (%equal-hash $0))")],
        );
    }
}
