;; SRFI 48 and 180.
(import (scheme base) (examples) (srfi 48) (srfi 158) (srfi 180))

(define (parsed text) (json-read (open-input-string text)))
(define (output-of write) (let ((port (open-output-string))) (write port) (get-output-string port)))
(define (json x) (output-of (lambda (port) (json-write x port))))

(examples
 (format "~a ~s ~x ~b~_~c~t~?~%~&." "a" "b" 255 5 #\c "<~d>" '(1)) => "a \"b\" ff 101 c\t<1>\n."
 (format "~8,2F|~,1F" 3.4567e11 3.4567e11) => " 3.46e11|345670000000.0"
 (format #f "~8,2F|~,1f|~4F|~1,2F|~6F|~,2F|~,1F" 1/3 -2.25 12 4321 "ab" 0.0003 1.5e30) => "    0.33|-2.2|  12|4321.00|    ab|0.00|1.5e30"
 (output-of (lambda (port) (guard (e (#t #f)) (format port "~a ~d" 1 'two)))) => ""
 (format "~q") !! "format: expected one of the directives that ~h lists"
 (format "~3") !! "format: the string ends inside a directive"
 (format 5 "a") !! "format: expected a string"

 (parsed " {\"a\": [1, -2.5e1, true, null], \"b\": {}, \"\\u00e9\\ud83d\\ude00\\n\": []}")
 => ((a . #(1 -25.0 #t null)) (b) (|é😀\n| . #()))
 (json '((a . #(1 2.5 #f null "\x1;\"")) (b))) => "{\"a\":[1,2.5,false,null,\"\\u0001\\\"\"],\"b\":{}}"
 (generator->list (json-generator (string->generator "[{\"k\":1}] 2"))) => (array-start object-start "k" 1 object-end array-end)
 (generator->list (json-lines-read (string->generator "1\n[2]\n"))) => (1 #(2))
 (generator->list (json-sequence-read (open-input-string "\x1e;[1\n\x1e;2\n"))) => (2)
 (output-of (lambda (port) (for-each (json-accumulator port) '(object-start "a" array-start 1 2 array-end "b" 3 object-end))))
 => "{\"a\":[1,2],\"b\":3}"
 (map (lambda (text) (guard (e ((json-error? e) 'bad)) (parsed text))) '("[1,]" "{\"a\" 1}" "01" "\"\\ud800\"" "tru" "1e999"))
 => (bad bad bad bad bad bad)
 (parsed "[1 2]") !! "json-read: expected `,` at character 4"
 (parameterize ((json-nesting-depth-limit 1)) (parsed "[[]]")) !! "json-read: the text passes the limit on nesting at character 2"
 (json '#0=#(1 #(#0#))) !! "json-write: the value is circular"
 (json 1/2) !! "json-write: JSON has no such value")
(report)
