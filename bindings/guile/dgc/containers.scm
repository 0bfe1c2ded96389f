;;; The methods that an owner can open on tables, vectors, generators and ports.  Their names and
;;; arguments are the same in every language: see docs/bindings.md.

(define-module (dgc containers)
  #:use-module (dgc core)
  #:use-module (dgc errors)
  #:use-module (dgc ports)
  #:use-module (ice-9 match)
  #:use-module (srfi srfi-9)
  #:export (container-methods iterating cursor? cursor-methods))

;; The most that one call gives, whatever it asks for.
(define max-batch 4096)
(define max-read (* 1024 1024))

(define (bounded count most)
  (unless (and (exact-integer? count) (positive? count))
    (refuse "the count must be a positive integer"))
  (min count most))

;;; Iteration

;; Returns the method "next" of one generator.  An error in the middle of a batch is kept for the
;; next call, so that the items before it are not lost.
(define (batcher)
  (let ((kept '()))
    (lambda (generator count)
      (define items '())
      (define (gather)
        (let loop ((left (bounded count max-batch)))
          (unless (zero? left)
            (let ((item (generator)))
              (unless (eof-object? item)
                (set! items (cons item items))
                (loop (1- left)))))))
      (match kept
        ((error) (set! kept '()) (raise-exception error))
        (() (with-exception-handler
                (lambda (error)
                  (if (or (null? items) (memq (exception-kind error) '(quit signal)))
                      (raise-exception error)
                      (set! kept (list error))))
              gather
              #:unwind? #t)
            (%items (reverse! items)))))))

(define-record-type <iterator>
  (make-cursor generator next)
  cursor?
  (generator cursor-generator)
  (next cursor-next))

(define cursor-methods
  `(("iterate" . ,identity)
    ("next" . ,(lambda (cursor count) ((cursor-next cursor) (cursor-generator cursor) count)))))

(define (list-generator items)
  (lambda ()
    (match items
      ((item . rest) (set! items rest) item)
      (_ the-eof-object))))

;; What a weak table gives may have been alive only through other processes.
(define (read-from table found)
  (if (or (weak-key-hash-table? table) (weak-value-hash-table? table)
          (doubly-weak-hash-table? table))
      (%regained found)
      found))

;; Tables and vectors are iterated as they are at this moment.
(define (iterate items)
  (define (over generator) (make-cursor generator (batcher)))
  (define (entry key value) (%items (list key value)))
  (cond ((%remote? items) items)
        ((procedure? items) (over items))
        ((list? items) (over (list-generator items)))
        ((vector? items) (iterate (vector->list items)))
        ((hash-table? items) (iterate (read-from items (hash-map->list entry items))))
        (else (refuse "iterate must give a list, a vector, a hash table or a generator"))))

(define (iterating procedure)
  (lambda args (iterate (apply procedure args))))

;;; Tables and vectors

(define (for-effect procedure)
  (lambda args (apply procedure args) *unspecified*))

(define table-methods
  `(("get" . ,(lambda* (table key #:optional default)
                (read-from table (hash-ref table key default))))
    ("put" . ,(for-effect hash-set!))
    ("remove" . ,(for-effect hash-remove!))
    ("size" . ,(lambda (table) (hash-fold (lambda (key value count) (1+ count)) 0 table)))
    ("iterate" . ,iterate)))

;; Guile 3.0.8 crashes when it prints its own error for a negative index.
(define (checked-index vector index)
  (unless (and (exact-integer? index) (< -1 index (vector-length vector)))
    (scm-error 'out-of-range #f "Index out of range: ~S" (list index) (list index)))
  index)

(define vector-methods
  `(("get" . ,(lambda (vector index) (vector-ref vector (checked-index vector index))))
    ("put" . ,(lambda (vector index value)
                (vector-set! vector (checked-index vector index) value)))
    ("size" . ,vector-length)
    ("iterate" . ,iterate)))

;;; Ports

;; Unless data is native, the end of a file would go by reference.
(define (or-end data)
  (if (and (eof-object? data) (not (%native?))) #nil data))

(define port-methods
  `(("read-line" . ,(lambda (port) (or-end (read-port-line port))))
    ("read" . ,(lambda (port count) (or-end (read-port port (bounded count max-read)))))
    ("write" . ,write-port)
    ("close" . ,(for-effect close-written-port))))

;; The methods that NAME opens on OBJECT, as an association list, or #f.
(define (container-methods object name)
  (define (only methods) (and=> (assoc name methods) list))
  (cond ((hash-table? object) (only table-methods))
        ((vector? object) (only vector-methods))
        ((port? object) (only port-methods))
        (else (and (procedure? object)
                   (member name '("iterate" "next"))
                   `(("iterate" . ,identity) ("next" . ,(batcher)))))))
