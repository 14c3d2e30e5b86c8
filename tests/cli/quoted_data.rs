//! Quoted data that is too large to be made into syntax behaves like any other.

use crate::process::Folder;

const COUNT: usize = 3000;

fn items() -> String {
    (0..COUNT).map(|n| format!("{n} ")).collect()
}

#[test]
fn it_is_the_same_data_however_it_is_used() {
    let items = items();
    let program = format!(
        "(define-syntax second (syntax-rules () ((_ (q (a b . rest))) 'b) ((_ #(a b c ...)) 'b)))
         (define-syntax twice (syntax-rules () ((_ x) (eq? x x))))
         (define-syntax table (syntax-rules () ((_ x) '(x {items}))))
         (write (list (length '({items})) (length (quote [{items}])) (vector-length #({items}))
                      (second '({items})) (second #({items})) (twice '({items})) (car (table t))
                      (car (cadr `'(,(+ 1 2) {items}))) (vector-ref `#(,(+ 2 2) {items}) 0)
                      (let ((quote -)) '(max {items}))
                      (car '(#!fold-case A {items})) 'B (car '(C {items})) #!no-fold-case
                      (let ((both '('(#0=(s) {items}) #0#))) (eq? (car (cadar both)) (cadr both)))
                      (null? '( #|{items}|# ))
                      (vector->list #(1.5 2/4 #e1e30 #\\a \"b\\n\" #u8(1) (c . d) {items}) 0 7)))"
    );
    let expected = "(3000 3000 3000 1 1 #t t 3 4 -2999 a b c #t #t \
                    (1.5 1/2 1000000000000000000000000000000 #\\a \"b\\n\" #u8(1) (c . d)))";
    Folder::with(&[("a.scm", &program)]).run(&["a.scm"]).prints(expected);
}

#[test]
fn its_errors_have_their_positions() {
    let program = format!("(display 'never)\n'({}\n  #\\nonsense)", items());
    assert_eq!(Folder::with(&[("a.scm", &program)]).run(&["a.scm"]).fails(1, "a.scm:3:3").stdout, "");
}

#[test]
fn it_is_one_constant() {
    let program = format!("(display '({}))", items());
    assert!(Folder::with(&[("a.scm", &program)]).run(&["disasm", "a.scm"]).stdout.contains("#<data of 13892 bytes>"));
}

#[test]
fn the_heap_limit_covers_that_of_a_loaded_file_but_not_the_program_s_own() {
    let data = format!("(display (length '({})))", items().repeat(100));
    let folder = Folder::with(&[("data.scm", &data)]);
    folder.run(&["--max-heap=2M", "data.scm"]).prints("300000");
    let program = "(guard (e (#t (display (error-object-message e)))) (load \"data.scm\"))";
    folder.run(&["eval", "--max-heap=4M", program]).prints("out of memory: quoted data does not fit in --max-heap");
}
