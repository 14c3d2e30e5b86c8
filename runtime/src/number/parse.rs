//! The syntax of numbers. The work is bounded by the length of the text, whatever exponent it names.

use super::{Number, Real};
use crate::limits::MAX_EXACT_EXPONENT;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

#[derive(Clone, Copy)]
struct Notation {
    radix: u32,
    /// What an `#e` or `#i` prefix asked for.
    exact: Option<bool>,
}

/// The number that `text` spells, in `radix` (2 to 36) unless it has a prefix of its own.
pub fn parse(text: &str, radix: u32) -> Option<Number> {
    let first = *text.as_bytes().first()?;
    if !matches!(first, b'+' | b'-' | b'.' | b'#') && !char::from(first).is_digit(radix) {
        return None;
    }
    if let Ok(n) = i64::from_str_radix(text, radix) {
        return Some(n.into());
    }
    let (notation, text) = prefixes(text, radix)?;
    notation.complex(text)
}

fn prefixes(mut text: &str, default_radix: u32) -> Option<(Notation, &str)> {
    let mut radix = None;
    let mut exact = None;
    while let [b'#', letter, ..] = text.as_bytes() {
        let repeated = match letter.to_ascii_lowercase() {
            b'e' => exact.replace(true).is_some(),
            b'i' => exact.replace(false).is_some(),
            b'b' => radix.replace(2).is_some(),
            b'o' => radix.replace(8).is_some(),
            b'd' => radix.replace(10).is_some(),
            b'x' => radix.replace(16).is_some(),
            _ => return None,
        };
        if repeated {
            return None;
        }
        text = &text[2..];
    }
    Some((Notation { radix: radix.unwrap_or(default_radix), exact }, text))
}

impl Notation {
    fn complex(self, text: &str) -> Option<Number> {
        if let Some((first, rest)) = self.real(text) {
            if rest.is_empty() {
                return Some(Number::Real(first));
            }
            if let Some(angle) = rest.strip_prefix('@') {
                let number = Number::polar(first, self.real(angle).filter(|(_, rest)| rest.is_empty())?.0);
                return if self.exact == Some(true) { number.to_exact() } else { Some(number) };
            }
            if let Some(im) = self.imaginary(rest) {
                return Some(Number::rectangular(first, im));
            }
        }
        Some(Number::rectangular(Real::ZERO, self.imaginary(text)?))
    }

    /// A signed imaginary part that ends the text.
    fn imaginary(self, text: &str) -> Option<Real> {
        let text = match text.strip_suffix(['i', 'I']).filter(|text| text.starts_with(['+', '-']))? {
            "+" => "+1",
            "-" => "-1",
            text => text,
        };
        self.real(text).and_then(|(im, rest)| rest.is_empty().then_some(im))
    }

    /// The real number at the start of `text`, and what follows it.
    fn real(self, text: &str) -> Option<(Real, &str)> {
        let Some(unsigned) = text.strip_prefix(['+', '-']) else { return self.unsigned(text) };
        let (magnitude, rest) = match unsigned.split_at_checked(5).filter(|_| self.exact != Some(true)) {
            Some((name, rest)) if name.eq_ignore_ascii_case("nan.0") => return Some((Real::Flonum(f64::NAN), rest)),
            Some((name, rest)) if name.eq_ignore_ascii_case("inf.0") => (Real::Flonum(f64::INFINITY), rest),
            _ => self.unsigned(unsigned)?,
        };
        Some((if text.starts_with('-') { -magnitude } else { magnitude }, rest))
    }

    fn unsigned(self, text: &str) -> Option<(Real, &str)> {
        let (whole, rest) = self.digits(text);
        if let Some(rest) = rest.strip_prefix('/') {
            let (denominator, rest) = self.digits(rest);
            let denominator = self.natural(denominator).filter(|n| !n.is_zero())?;
            return Some((self.finish(RBig::from_parts(self.natural(whole)?.into(), denominator).into(), true), rest));
        }
        let (fraction, after_point) = rest.strip_prefix('.').map_or(("", rest), |rest| self.digits(rest));
        let (exponent, after) = self.exponent(after_point).unwrap_or(("0", after_point));
        if after.len() == rest.len() {
            return Some((self.finish(Real::Integer(self.natural(whole)?.into()), true), rest));
        }
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        if self.radix == 10 && self.exact != Some(true) {
            let spelled = &text[..text.len() - after.len()];
            let x = spelled.parse().or_else(|_| format!("{whole}.{fraction}e{exponent}").parse()).ok()?;
            return Some((Real::Flonum(x), after));
        }
        Some((self.finish(self.scaled(whole, fraction, exponent)?, false), after))
    }

    /// The exact value of positional notation.
    fn scaled(self, whole: &str, fraction: &str, exponent: &str) -> Option<Real> {
        let digits = IBig::from(self.natural(&[whole, fraction].concat())?);
        let exponent = exponent.parse::<isize>().ok().filter(|e| e.unsigned_abs() <= MAX_EXACT_EXPONENT)?;
        let exponent = exponent - fraction.len() as isize;
        let scale = UBig::from(self.radix).pow(exponent.unsigned_abs());
        Some(if exponent < 0 { RBig::from_parts(digits, scale).into() } else { Real::Integer(digits * scale) })
    }

    /// The signed digits after an exponent marker, and what follows them.
    fn exponent(self, text: &str) -> Option<(&str, &str)> {
        let signed = text.strip_prefix(|c| self.radix == 10 && "esfdlESFDL".contains(c))?;
        let (digits, rest) = self.digits(signed.strip_prefix(['+', '-']).unwrap_or(signed));
        (!digits.is_empty()).then(|| signed.split_at(signed.len() - rest.len()))
    }

    fn digits(self, text: &str) -> (&str, &str) {
        text.split_at(text.bytes().take_while(|&byte| char::from(byte).is_digit(self.radix)).count())
    }

    fn natural(self, digits: &str) -> Option<UBig> {
        UBig::from_str_radix(digits, self.radix).ok()
    }

    fn finish(self, exact: Real, exact_by_default: bool) -> Real {
        if self.exact.unwrap_or(exact_by_default) { exact } else { Real::Flonum(exact.to_f64()) }
    }
}
