;;; Errors on their way in: the type &dgc-error, and a handler's exception put together again.

(define-module (dgc errors)
  #:use-module (dgc catching)
  #:use-module (dgc core)
  #:use-module (ice-9 exceptions)
  #:use-module (ice-9 match)
  #:use-module (srfi srfi-1)
  #:export (&dgc-error dgc-error? dgc-error-kind dgc-error-name dgc-error-value
            dgc-error-fields dgc-error-backtrace
            raise-failure refuse))

(define-exception-type &dgc-error &error make-dgc-error dgc-error?
  (kind dgc-error-kind)
  (name dgc-error-name)
  (value dgc-error-value))

(for-each
 (lambda (procedure text) (set-procedure-property! procedure 'documentation text))
 (list dgc-error? dgc-error-kind dgc-error-name dgc-error-value)
 '("Return #t if the argument is an exception raised by (dgc)."
   "Return the symbol that says what failed, such as timeout or handler."
   "Return the name of a handler's error, a symbol such as queue-full, or #f."
   "Return all that came with a handler's error, or #nil."))

(set-exception-printer!
 'dgc-error
 (lambda (port key args default-printer)
   (match args
     ((kind message) (simple-format port "dgc error (~a): ~a" kind message))
     (_ (default-printer)))))

;;; An error's value.  A C program may give any, so each part is checked.

(define (part value key fits? default)
  (let ((found (and (hash-table? value) (hash-ref value key))))
    (if (and found (fits? found)) found default)))

(define (fields-of value)
  (part value "fields" hash-table? (make-hash-table)))

(define (arguments-of value)
  (cond ((hash-table? value) (part value "args" list? '()))
        ((eq? value #nil) '())
        (else (list value))))

(define (dgc-error-fields error)
  "Return the fields of a handler's error, as an association list from symbols."
  (filter-map (match-lambda
                (((? string? name) . value) (cons (string->symbol name) value))
                (_ #f))
              (hash-map->list cons (fields-of (dgc-error-value error)))))

(define (dgc-error-backtrace error)
  "Return where a handler's error was raised, as a list of strings, innermost first."
  (filter string? (part (dgc-error-value error) "backtrace" list? '())))

;;; Rebuilding.  A peer picks only among the types that are loaded, and runs none of their code.

;; These would end or interrupt this process, or pass for what the library or Guile makes itself.
(define forbidden-keys '(quit signal stack-overflow out-of-memory %exception))
(define forbidden-types '(&quit-exception &exception-with-kind-and-args &dgc-error))

(define (exception-type-in module name)
  (let* ((variable (module-local-variable module name))
         (type (and variable (variable-bound? variable) (variable-ref variable))))
    (and (exception-type? type) (eq? (record-type-name type) name) type)))

(define (search-modules name)
  (let ((seen (make-hash-table)))
    (let search ((module (resolve-module '() #f)))
      (and (not (hashq-ref seen module))
           (hashq-set! seen module #t)
           (or (exception-type-in module name)
               (any search (map cdr (hash-map->list cons (module-submodules module)))))))))

(define (find-exception-type text)
  (let ((name (string->symbol text)))
    (and (not (memq name forbidden-types))
         (or (exception-type-in (current-module) name) (search-modules name)))))

(define (construct type values)
  (and type
       (= (length values) (length (record-type-fields type)))
       (apply (record-constructor type) values)))

;; More components than any program gives an exception.  Each costs a search.
(define max-components 16)

(define (rebuild-components components)
  (filter-map (match-lambda
                (((? string? type) . (? list? values))
                 (construct (find-exception-type type) values))
                (_ #f))
              (list-head components (min max-components (length components)))))

;; For an error of another language: the type &NAME, filled by its fields' names or else in order.
(define (rebuild-by-name name value)
  (let* ((type (find-exception-type (string-append "&" (symbol->string name))))
         (found (map (lambda (field) (hash-get-handle (fields-of value) (symbol->string field)))
                     (if type (record-type-fields type) '()))))
    (construct type (if (every pair? found) (map cdr found) (arguments-of value)))))

(define (throw-key name value from-guile?)
  (let ((key (if from-guile? (string->symbol (part value "type" string? "")) name)))
    (and (not (memq key forbidden-keys))
         (not (string-prefix? "dgc." (symbol->string key)))
         key)))

;; Guile's converters of its own keys trust their arguments.
(define (thrown key arguments)
  (with-working-catch (false-if-exception (make-exception-from-throw key arguments))))

;; Where two components are of one type, accessors see the first.
(define (rebuild ours name value)
  (let* ((from-guile? (equal? (part value "language" string? #f) "guile"))
         (components (and from-guile? (part value "components" list? #f)))
         (key (if components (throw-key name value #f) (throw-key name value from-guile?))))
    (append (if components (rebuild-components components) '())
            ours
            (filter identity (list (and key (not from-guile?) (rebuild-by-name name value))
                                   (and key (thrown key (arguments-of value))))))))

(define (raise-failure kind message name value)
  (define ours (list (make-dgc-error kind name value) (make-exception-with-message message)))
  (define native? (and name (%native?)))
  (raise-exception
   (match (and native? (part value "raised" list? #f))
     (((? (negate exception?) object)) object)
     (_ (apply make-exception
               (append (if native? (rebuild ours name value) ours)
                       (list (make-exception-from-throw 'dgc-error (list kind message)))))))))

(define (refuse message)
  (raise-failure 'invalid message #f #nil))
