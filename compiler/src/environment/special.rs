//! The syntax that the expander knows natively.

use serde::{Deserialize, Serialize};

macro_rules! specials {
    ($($variant:ident $name:literal $operands:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        pub enum Special {
            $($variant,)*
        }

        impl Special {
            pub const ALL: &[Special] = &[$(Special::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Special::$variant => $name,)*
                }
            }

            /// How its operands are written, for messages.
            pub fn operands(self) -> &'static str {
                match self {
                    $(Special::$variant => $operands,)*
                }
            }
        }
    };
}

specials! {
    And "and" "expression ...",
    Arrow "=>" "",
    Begin "begin" "form ...",
    CallSite "call-site" "label expression",
    CanCloseLoop "can-close-loop" "label ...",
    CanStartLoop "can-start-loop" "label ...",
    CanUnroll "can-unroll" "",
    Case "case" "key ((datum ...) expression ...) ... [(else expression ...)]",
    CaseLambda "case-lambda" "(parameters body ...) ...",
    Compensate "compensate" "(name ...) procedure",
    Cond "cond" "(test expression ...) ... [(else expression ...)]",
    CondExpand "cond-expand" "(requirement form ...) ... [(else form ...)]",
    DeclareTailCalling "declare-tail-calling" "name ...",
    Define "define" "name expression) or (define (name parameter ...) body ...",
    DefineConverter "define-converter" "(previous type) procedure",
    DefineElidable "define-elidable" "(name parameter ...) body ...",
    DefineLibrary "define-library" "(name ...) declaration ...",
    DefinePrimitive "define-primitive" "name \"primitive\" min max",
    DefineRecordType "define-record-type" "name (constructor field ...) predicate (field accessor [modifier]) ...",
    DefineSyntax "define-syntax" "keyword transformer",
    DefineValues "define-values" "(variable ...) expression",
    Do "do" "((variable init [step]) ...) (test expression ...) command ...",
    Ellipsis "..." "",
    Else "else" "",
    FramePattern "frame-pattern" "place variable ...",
    If "if" "test consequent [alternative]",
    Import "import" "import-set ...",
    Include "include" "\"file\" ...",
    IncludeCi "include-ci" "\"file\" ...",
    Lambda "lambda" "(parameter ...) body ...",
    Let "let" "[name] ((variable init) ...) body ...",
    LetStar "let*" "((variable init) ...) body ...",
    LetStarValues "let*-values" "(((variable ...) init) ...) body ...",
    LetSyntax "let-syntax" "((keyword transformer) ...) body ...",
    LetValues "let-values" "(((variable ...) init) ...) body ...",
    Letrec "letrec" "((variable init) ...) body ...",
    LetrecStar "letrec*" "((variable init) ...) body ...",
    LetrecSyntax "letrec-syntax" "((keyword transformer) ...) body ...",
    MergesControlFlow "merges-control-flow" "",
    Or "or" "expression ...",
    Previous "previous" "name [default]",
    Promote "promote" "expression",
    Quasiquote "quasiquote" "template",
    Quote "quote" "datum",
    RestSlot "<...>" "",
    Set "set!" "variable expression",
    Slot "<>" "",
    SplitsControlFlow "splits-control-flow" "",
    SyntaxCase "syntax-case" "expression (literal ...) (pattern [fender] expression) ...",
    SyntaxError "syntax-error" "\"message\" form ...",
    SyntaxRules "syntax-rules" "(literal ...) (pattern template) ...",
    SyntaxTemplate "syntax" "template",
    Underscore "_" "",
    Unless "unless" "test expression ...",
    Unquote "unquote" "expression",
    UnquoteSplicing "unquote-splicing" "expression",
    When "when" "test expression ...",
}
