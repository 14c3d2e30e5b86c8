//! `quasiquote`. The parts of a template with nothing to evaluate stay constants.

use super::{Expanded, Expander, Special};
use crate::syntax::{Datum, Syntax};
use crate::tree::ExprId;

enum Piece {
    Constant,
    Element(ExprId),
    Spliced(ExprId),
}

impl Expander<'_> {
    pub(super) fn quasiquote(&mut self, template: &Syntax) -> Expanded {
        self.template(template, 0)?.map_or_else(|| self.quote(template), Ok)
    }

    /// The keyword and operand of `(quasiquote x)`, `(unquote x)` or `(unquote-splicing x)`.
    fn quotation<'s>(&self, syntax: &'s Syntax) -> Option<(Special, &'s Syntax)> {
        let (head, rest) = syntax.pair()?;
        let (operand, _) = rest.pair().filter(|(_, end)| end.is_null())?;
        let mut keywords = [Special::Unquote, Special::UnquoteSplicing, Special::Quasiquote].into_iter();
        Some((keywords.find(|&keyword| self.is_special(head, keyword))?, operand))
    }

    /// Code that builds `template` inside `depth` further quasiquotes, or `None` if it is constant.
    fn template(&mut self, template: &Syntax, depth: usize) -> Expanded<Option<ExprId>> {
        self.nested(template.at, |this| match (this.quotation(template), template.read()) {
            (Some((Special::Unquote, operand)), _) if depth == 0 => this.expression(operand).map(Some),
            (Some((Special::UnquoteSplicing, _)), _) if depth == 0 => {
                Err(this.error("`unquote-splicing` belongs among the elements of a list or vector", template.at))
            }
            (Some((Special::Quasiquote, _)), _) => this.list_template(template, 2, depth + 1),
            (Some(_), _) => this.list_template(template, 2, depth - 1),
            (None, Datum::Pair(_)) => {
                let length =
                    template.tails().take_while(|tail| tail.pair().is_some() && this.quotation(tail).is_none());
                this.list_template(template, length.count(), depth)
            }
            (None, Datum::Vector(parts)) => {
                let list = Syntax::list(parts.0.iter().cloned(), Syntax::null(template.at), template.at);
                let list = this.list_template(&list, parts.0.len(), depth)?;
                Ok(list.map(|list| this.tree.apply("list->vector", vec![list], template.at)))
            }
            _ => Ok(None),
        })
    }

    /// The first `length` elements of `list` are templates, and so is what follows them.
    fn list_template(&mut self, list: &Syntax, length: usize, depth: usize) -> Expanded<Option<ExprId>> {
        let mut pieces = Vec::new();
        let mut rest = list;
        while let Some((item, tail)) = rest.pair().filter(|_| pieces.len() < length) {
            let piece = match self.quotation(item) {
                Some((Special::UnquoteSplicing, operand)) if depth == 0 => Piece::Spliced(self.expression(operand)?),
                _ => self.template(item, depth)?.map_or(Piece::Constant, Piece::Element),
            };
            pieces.push((piece, item, tail));
            rest = tail;
        }
        let mut built = self.template(rest, depth)?;
        for (piece, item, tail) in pieces.into_iter().rev() {
            let (primitive, first) = match piece {
                Piece::Constant if built.is_none() => continue,
                Piece::Constant => ("cons", self.quote(item)?),
                Piece::Element(element) => ("cons", element),
                Piece::Spliced(elements) if built.is_none() && tail.is_null() => {
                    built = Some(elements);
                    continue;
                }
                Piece::Spliced(elements) => ("append", elements),
            };
            let rest = built.map_or_else(|| self.quote(tail), Ok)?;
            built = Some(self.tree.apply(primitive, vec![first, rest], item.at));
        }
        Ok(built)
    }
}
