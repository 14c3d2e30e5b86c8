;; The code for one pattern.
;;
;; `value` names the variable that holds what is matched, and `bound` lists the pattern variables so far. `succeed` is
;; called once, with those that are bound then, for the code that follows. `fail` is code that may be repeated.

(define (temporary) (car (generate-temporaries '(1))))

;; The words of patterns go by their spelling, so they need no import.
(define (keyword? x . names) (and (identifier? x) (memq (syntax->datum x) names) #t))

(define (among? name names) (member name names bound-identifier=?))

(define (malformed pattern) (syntax-violation #f "malformed pattern" #f pattern))

(define (ellipsis? x) (keyword? x '... '___ '..1 '**1 '=.. '*..))

;; The least and the greatest number of repeats that the ellipsis at the head of `patterns` allows, and what follows it.
(define (repeats patterns)
  (define (count? x) (and (exact-integer? x) (>= x 0)))
  (syntax-case patterns ()
    ((word n . after) (and (keyword? #'word '=..) (count? #'n)) (values #'n #'n #'after))
    ((word m n . after) (and (keyword? #'word '*..) (count? #'m) (count? #'n)) (values #'m #'n #'after))
    ((word . after) (keyword? #'word '... '___) (values 0 #f #'after))
    ((word . after) (keyword? #'word '..1 '**1) (values 1 #f #'after))
    (_ (malformed patterns))))

(define (test condition code fail) `(if ,condition ,code ,fail))

(define (pattern-code pattern value bound succeed fail)
  (define (all patterns bound)
    (if (null? patterns)
        (succeed bound)
        (pattern-code (car patterns) value bound (lambda (bound) (all (cdr patterns) bound)) fail)))
  (define (operands least most)
    (if (and (list? pattern) (<= least (length (cdr pattern)) (or most (length pattern))))
        (cdr pattern)
        (malformed pattern)))
  (cond ((keyword? pattern '_) (succeed bound))
        ((ellipsis? pattern) (malformed pattern))
        ((identifier? pattern)
         (if (among? pattern bound)
             (test `(equal? ,pattern ,value) (succeed bound) fail)
             `(let ((,pattern ,value)) ,(succeed (cons pattern bound)))))
        ((keyword? pattern '***) (malformed pattern))
        ((vector? pattern) (test `(vector? ,value) (vector-code (vector->list pattern) value bound succeed fail) fail))
        ((not (pair? pattern)) (test (datum-test pattern value) (succeed bound) fail))
        (else
         (case (and (identifier? (car pattern)) (syntax->datum (car pattern)))
           ((quote) (test (datum-test (car (operands 1 1)) value) (succeed bound) fail))
           ((quasiquote) (pattern-code (unquoted (car (operands 1 1))) value bound succeed fail))
           ((and) (all (operands 0 #f) bound))
           ((or) (alternatives-code (operands 0 #f) value bound succeed fail))
           ((not) (let ((matches? (lambda (other) (pattern-code other value bound (lambda (bound) #t) #f))))
                    (test `(or ,@(map matches? (operands 1 #f))) fail (succeed bound))))
           ((?) (test `(,(car (operands 1 #f)) ,value) (all (cddr pattern) bound) fail))
           ((=) (parts-code (cdr (operands 2 2)) `((,(cadr pattern) ,value)) bound succeed fail))
           (($) (let ((type (car (operands 1 #f))))
                  (test `(%record? ,value ,type)
                        (parts-code (cddr pattern)
                                    (indexed (cddr pattern) (lambda (at) `(%record-ref ,value ,type ,at 'match)))
                                    bound succeed fail)
                        fail)))
           (else (if (and (pair? (cdr pattern)) (ellipsis? (cadr pattern)))
                     (repetition-code pattern value bound succeed fail)
                     (test `(pair? ,value)
                           (parts-code (list (car pattern) (cdr pattern)) `((car ,value) (cdr ,value))
                                       bound succeed fail)
                           fail)))))))

(define (datum-test datum value)
  `(,(if (or (identifier? datum) (null? datum) (boolean? datum) (char? datum)) 'eq? 'equal?) ,value ',datum))

(define (indexed items make)
  (do ((at (- (length items) 1) (- at 1)) (made '() (cons (make at) made))) ((< at 0) made)))

;; Matches each of `patterns` against the value of its expression.
(define (parts-code patterns expressions bound succeed fail)
  (if (null? patterns)
      (succeed bound)
      (let ((part (temporary)))
        `(let ((,part ,(car expressions)))
           ,(pattern-code (car patterns) part bound
                          (lambda (bound) (parts-code (cdr patterns) (cdr expressions) bound succeed fail))
                          fail)))))

(define (vector-code patterns value bound succeed fail)
  (if (member #f patterns (lambda (ignored pattern) (ellipsis? pattern)))
      (parts-code (list patterns) `((vector->list ,value)) bound succeed fail)
      (test `(= (vector-length ,value) ,(length patterns))
            (parts-code patterns (indexed patterns (lambda (at) `(vector-ref ,value ,at))) bound succeed fail)
            fail)))

;; A variable that the matching alternative lacks is #f.
(define (alternatives-code patterns value bound succeed fail)
  (let ((variables (variables-of patterns bound)) (matched (temporary)))
    (define (call inner) `(,matched ,@(map (lambda (variable) (and (among? variable inner) variable)) variables)))
    `(let ((,matched (lambda ,variables ,(succeed (append variables bound)))))
       ,(let try ((patterns patterns))
          (if (null? patterns)
              fail
              (let ((next (temporary)))
                `(let ((,next (lambda () ,(try (cdr patterns)))))
                   ,(pattern-code (car patterns) value bound call `(,next)))))))))

;; (element ... . after): the repeats take all the pairs that `after` does not need.
(define (repetition-code pattern value bound succeed fail)
  (let*-values (((element) (car pattern))
                ((least most after) (repeats (cdr pattern)))
                ((variables) (variables-of element '()))
                ((lists) (generate-temporaries variables))
                ((loop rest left) (values (temporary) (temporary) (temporary))))
    (define (again inner) `(,loop (cdr ,rest) (- ,left 1) ,@(map (lambda (x xs) `(cons ,x ,xs)) variables lists)))
    (if (and (null? after) (identifier? element) (zero? least) (not most))
        (test `(list? ,value) (pattern-code element value bound succeed fail) fail)
        `(let ((,left (- (pair-count ,value) ,(fixed-length after))))
           ,(test `(<= ,least ,left ,(or most left))
                  `(let ,loop ((,rest ,value) (,left ,left) ,@(map (lambda (xs) `(,xs '())) lists))
                     (if (eq? ,left 0)
                         ,(parts-code (append variables (list after))
                                      (append (map (lambda (xs) `(reverse ,xs)) lists) (list rest))
                                      bound succeed fail)
                         ,(parts-code (list element) `((car ,rest)) '() again fail)))
                  fail)))))

;; It is -1 for a circular list.
(define (pair-count x)
  (let loop ((fast x) (slow x) (count 0))
    (cond ((not (pair? fast)) count)
          ((eq? (cdr fast) slow) -1)
          (else (loop (cdr fast) (if (odd? count) (cdr slow) slow) (+ count 1))))))

(define (operator? pattern) (keyword? (car pattern) 'quote 'quasiquote 'and 'or 'not '? '= '$))

(define (fixed-length patterns)
  (cond ((or (not (pair? patterns)) (operator? patterns)) 0)
        ((ellipsis? (car patterns)) (syntax-violation #f "a list in a pattern may have only one ellipsis" #f patterns))
        (else (+ 1 (fixed-length (cdr patterns))))))

;; The variables that `pattern` binds, apart from those in `bound`.
(define (variables-of pattern bound)
  (let walk ((pattern pattern) (found '()))
    (cond ((identifier? pattern)
           (if (or (keyword? pattern '_) (ellipsis? pattern) (among? pattern bound) (among? pattern found))
               found
               (cons pattern found)))
          ((vector? pattern) (walk (vector->list pattern) found))
          ((not (pair? pattern)) found)
          ((not (operator? pattern)) (walk (cdr pattern) (walk (car pattern) found)))
          ((or (keyword? (car pattern) 'quote 'not) (not (pair? (cdr pattern)))) found)
          ((keyword? (car pattern) 'quasiquote) (walk (unquoted (cadr pattern)) found))
          (else (walk (if (keyword? (car pattern) 'and 'or) (cdr pattern) (cddr pattern)) found)))))

;; The plain pattern for a quasiquoted one.
(define (unquoted template)
  (define (form? x name) (and (pair? x) (keyword? (car x) name) (pair? (cdr x)) (null? (cddr x))))
  (cond ((form? template 'unquote) (cadr template))
        ((and (pair? template) (form? (car template) 'unquote-splicing))
         (if (null? (cdr template))
             (cadar template)
             (cons (cadar template) (cons #'___ (unquoted (cdr template))))))
        ((pair? template) (cons (unquoted (car template)) (unquoted (cdr template))))
        ((vector? template) (list->vector (unquoted (vector->list template))))
        ((and (identifier? template) (not (ellipsis? template))) (list #'quote template))
        (else template)))
