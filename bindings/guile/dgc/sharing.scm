;;; The owner's side of an object: which methods it has, and what it is called.

(define-module (dgc sharing)
  #:use-module (dgc core)
  #:use-module (dgc containers)
  #:use-module (dgc errors)
  #:use-module (ice-9 match)
  #:use-module (srfi srfi-1)
  #:use-module (srfi srfi-9)
  #:use-module (srfi srfi-9 gnu)
  #:autoload (oop goops) (class-of class-name class-precedence-list class-slots
                          slot-definition-name slot-ref slot-set!)
  #:autoload (system vm program) (program? program-code program-sources)
  #:export (dgc-service dgc-share dgc-share-class
            find-method shared? name-object method-name))

;;; Services

(define-record-type <service>
  (make-service methods)
  service?
  (methods service-methods))

(set-record-type-printer!
 <service>
 (lambda (service port)
   (simple-format port "#<dgc-service ~a>" (string-join (map car (service-methods service))))))

(define (dgc-service . names-and-procedures)
  "Return an object with named methods, as in (dgc-service #:get get #:put put!).  A name is
listed and called less any final !, though the method also answers to it as written."
  (make-service
   (let loop ((rest names-and-procedures))
     (match rest
       (() '())
       (((= name->string (? string? name)) (? procedure? procedure) . rest)
        (acons name procedure (loop rest)))
       (_ (refuse "a service takes names, each followed by a procedure"))))))

;; Callers written for release 0.1.0 send a name as the service wrote it, so that comes first.
(define (service-method service name)
  (let ((methods (service-methods service)))
    (and=> (or (assoc name methods)
               (find (lambda (method) (string=? name (without-bang (car method)))) methods))
           cdr)))

;; A name keeps its ! only where the name without it is another method's.
(define (service-names service)
  (map (match-lambda
         ((name . procedure)
          (let ((plain (without-bang name)))
            (if (eq? procedure (service-method service plain)) plain name))))
       (service-methods service)))

;;; Names

(define (without-bang text)
  (string-trim-right text #\!))

(define (without-brackets name)
  (string-trim-both (simple-format #f "~a" name) (char-set #\< #\>)))

;; Reading a procedure's name from its debugging information costs more than a call, so that is done
;; once for all the closures of one lambda.  A weak table, since only those are safe among threads.
(define labels-by-code (make-weak-key-hash-table))

(define (plain-procedure-label procedure)
  (match (procedure-name procedure)
    ((? symbol? name) (symbol->string name))
    (_ "procedure")))

(define (code-label program)
  (match (program-sources program)
    (((_ "ice-9/eval.scm" . _) . _) 'interpreted) ; whose closures all have the same code
    (((_ (? string? file) line . _) . _)
     (if (procedure-name program)
         (plain-procedure-label program)
         (simple-format #f "procedure at ~a:~a" (basename file) (1+ line))))
    (_ (plain-procedure-label program))))

(define (procedure-label procedure)
  (match (and (program? procedure)
              (or (hashv-ref labels-by-code (program-code procedure))
                  (hashv-set! labels-by-code (program-code procedure) (code-label procedure))))
    ((? string? label) label)
    (_ (plain-procedure-label procedure))))

(define (name-object object)
  (cond ((procedure? object) (procedure-label object))
        ((record? object) (without-brackets (record-type-name (struct-vtable object))))
        ((%instance? object) (without-brackets (class-name (class-of object))))
        ((port? object) "port")
        ((hash-table? object) "hash-table")
        ((vector? object) "vector")
        (else "object")))

;; Other languages know title, set-title and clear, for title, (setter title) and clear!.
(define (method-name name)
  (let ((text (without-bang (name->string name))))
    (cond ((string-prefix? "setter:" text) (string-append "set-" (string-drop text 7)))
          ((and (string-prefix? "%" text) (string-suffix? "-procedure" text)) ; from SRFI 9
           (method-name (string-drop-right (string-drop text 1) 10)))
          (else text))))

;;; What is open

;; From objects, and from classes and record types, to association lists of methods.  A method takes
;; the object as its first argument: these tables hold their values strongly, so one that held its
;; object would keep it for ever.
(define open-on-object (make-weak-key-hash-table))
(define open-on-class (make-weak-key-hash-table))

(define (shared? object)
  (hashq-ref open-on-object object))

(define (classes-of object)
  (cond ((record? object)
         (let ((type (struct-vtable object)))
           (cons type (reverse (vector->list (record-type-parents type))))))
        ((%instance? object) (class-precedence-list (class-of object)))
        (else '())))

(define (open-methods object)
  (append (hashq-ref open-on-object object '())
          (append-map (lambda (class) (hashq-ref open-on-class class '())) (classes-of object))
          (if (cursor? object) cursor-methods '())))

(define (list-methods object)
  (let ((listing (make-hash-table))
        (methods (make-hash-table)))
    (for-each (lambda (name) (hash-set! methods name #nil))
              (append (if (service? object) (service-names object) '())
                      (if (procedure? object) '("call") '())
                      (map car (open-methods object))))
    (hash-set! listing "class" (name-object object))
    (hash-set! listing "methods" methods)
    listing))

;; Gives a procedure of the call's arguments, or #f.
(define (find-method object name)
  (cond ((and (procedure? object) (string=? name "call")) object)
        ((and (service? object) (service-method object name)))
        ((assoc-ref (open-methods object) name)
         => (lambda (method) (lambda args (apply method object args))))
        ((string=? name "dgc.methods") (lambda () (list-methods object)))
        (else #f)))

;;; Opening

(define (record-field-method type field setter?)
  (let ((index (list-index (lambda (each) (eq? each field)) (record-type-fields type))))
    (cond ((not index) #f)
          ((not setter?) (lambda (record) (struct-ref record index)))
          (else (and (logbit? index (record-type-mutable-fields type))
                     (lambda (record value) (struct-set! record index value) *unspecified*))))))

(define (slot-method class slot setter?)
  (and (memq slot (map slot-definition-name (class-slots class)))
       (if setter?
           (lambda (instance value) (slot-set! instance slot value) *unspecified*)
           (lambda (instance) (slot-ref instance slot)))))

(define (field-method class name)
  (let ((find (if (record-type? class) record-field-method slot-method)))
    (or (find class (string->symbol name) #f)
        (and (string-prefix? "set-" name) (find class (string->symbol (string-drop name 4)) #t)))))

;; BUILT-IN gives the methods that a symbol opens, or #f.
(define (parse-operations operations built-in)
  (define (named name procedure)
    (cons name (if (string=? name "iterate") (iterating procedure) procedure)))
  (let parse ((rest operations))
    (match rest
      (() '())
      (((? keyword? name) (? procedure? procedure) . rest)
       (cons (named (method-name name) procedure) (parse rest)))
      (((? symbol? name) . rest)
       (append (or (built-in (method-name name))
                   (refuse (simple-format #f "there is no operation or field ~a to open" name)))
               (parse rest)))
      (((and (? procedure? procedure) (= procedure-name (? symbol? name))) . rest)
       (cons (named (method-name name) procedure) (parse rest)))
      (_ (refuse "an operation is a symbol, a named procedure, or a keyword and a procedure")))))

(define (field-methods class name)
  (and=> (field-method class name) (lambda (method) (acons name method '()))))

(define (open! table key methods)
  (hashq-set! table key (append methods (hashq-ref table key '()))))

(define (dgc-share object . operations)
  "Open the OPERATIONS on OBJECT to all that hold it, and return OBJECT.  From now on it is sent by
reference, even if it is a hash table or a vector.  An operation is one of these:
  a symbol: a slot or field (title, set-title), or an operation of a table, vector, generator or
    port (get, put, remove, size, iterate, read-line, read, write, close);
  a procedure, such as a generic function or (setter title), which is opened under its own name;
  a keyword and then a procedure, which is opened under that name.
A name loses any final !.
Procedures are given OBJECT as their first argument, and must not hold it themselves."
  (define (built-in name)
    (match (classes-of object)
      ((class . _) (field-methods class name))
      (() (container-methods object name))))
  (when (or (%remote? object)
            (not (or (struct? object) (procedure? object) (port? object) (hash-table? object)
                     (vector? object))))
    (refuse "only an instance, record, hash table, vector, port or procedure can be shared"))
  (open! open-on-object object (parse-operations operations built-in))
  object)

(define (dgc-share-class class . operations)
  "As dgc-share, for every instance of CLASS, which is a GOOPS class or a record type."
  (unless (or (record-type? class) (and (%instance? class) (struct-vtable? class)))
    (refuse "expected a class or a record type"))
  (open! open-on-class class
         (parse-operations operations (lambda (name) (field-methods class name))))
  *unspecified*)
