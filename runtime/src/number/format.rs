//! Numbers as text. A flonum gets the fewest decimal digits that read back as the same double.

use super::{Number, Real};
use dashu_int::UBig;
use dashu_ratio::RBig;
use std::fmt::{self, Display, Formatter, Write};

impl Number {
    /// The number in `radix`, from 2 to 36. Whatever the radix, the text reads back as the same number.
    pub fn in_radix(&self, radix: u8) -> impl Display {
        fmt::from_fn(move |out| match self {
            Number::Real(x) => write_real(out, x, radix),
            Number::Complex(re, im) => write_complex(out, re, im, radix),
        })
    }
}

impl Display for Number {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.in_radix(10).fmt(out)
    }
}

fn write_complex(out: &mut impl Write, re: &Real, im: &Real, radix: u8) -> fmt::Result {
    if !re.is_exact_zero() {
        write_real(out, re, radix)?;
    }
    let mut text = String::new();
    write_real(&mut text, im, radix)?;
    match text.as_str() {
        "1" => out.write_str("+i"),
        "-1" => out.write_str("-i"),
        signed if signed.starts_with(['+', '-']) => write!(out, "{signed}i"),
        unsigned => write!(out, "+{unsigned}i"),
    }
}

fn write_real(out: &mut impl Write, real: &Real, radix: u8) -> fmt::Result {
    match *real {
        Real::Integer(ref n) => write!(out, "{}", n.in_radix(radix)),
        Real::Ratio(ref r) => write!(out, "{}/{}", r.numerator().in_radix(radix), r.denominator().in_radix(radix)),
        Real::Flonum(x) if x.is_nan() => out.write_str("+nan.0"),
        Real::Flonum(x) if x.is_infinite() => out.write_str(if x > 0.0 { "+inf.0" } else { "-inf.0" }),
        Real::Flonum(x) if radix == 10 => write_decimal(out, x),
        Real::Flonum(x) => write_positional(out, x, radix),
    }
}

fn write_decimal(out: &mut impl Write, x: f64) -> fmt::Result {
    if x == 0.0 || (1e-7..1e21).contains(&x.abs()) {
        return write!(out, "{x}{}", if x.fract() == 0.0 { ".0" } else { "" });
    }
    let text = format!("{x:e}");
    let (digits, exponent) = text.split_once('e').ok_or(fmt::Error)?;
    let point = if digits.contains('.') { "" } else { ".0" };
    write!(out, "{digits}{point}e{}{exponent}", if exponent.starts_with('-') { "" } else { "+" })
}

/// Other radixes have no exponent marker, so digits are written until they identify the double.
fn write_positional(out: &mut impl Write, x: f64, radix: u8) -> fmt::Result {
    let exact = RBig::try_from(x.abs()).map_err(|_| fmt::Error)?;
    let mut places = 1;
    let mut scale = UBig::from(radix);
    let digits = loop {
        let digits = (&exact * &scale).round();
        if RBig::from_parts(digits.clone(), scale.clone()).to_f64().value() == x.abs() {
            break digits.in_radix(radix).to_string();
        }
        places += 1;
        scale *= radix;
    };
    let digits = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    write!(out, "{}{whole}.{fraction}", if x.is_sign_negative() { "-" } else { "" })
}
