;;; The holder's side of an object: remotes as Scheme's own procedures, generators and ports.

(define-module (dgc holding)
  #:use-module (dgc calls)
  #:use-module (dgc catching)
  #:use-module (dgc errors)
  #:use-module ((dgc sharing) #:select (method-name))
  #:use-module (dgc utf-8)
  #:use-module (ice-9 binary-ports)
  #:use-module (ice-9 exceptions)
  #:use-module (ice-9 match)
  #:use-module (rnrs bytevectors)
  #:use-module (srfi srfi-11)
  #:export (dgc-method dgc-methods dgc-class-name dgc-ref
            dgc-generator dgc-for-each dgc->list
            dgc-input-port dgc-output-port))

;;; Methods

(define (dgc-method name)
  "Return a procedure that calls the method NAME, less any final !, on its first argument.  Its
setter calls set-NAME: after (define title (dgc-method 'title)), (set! (title page) \"Notes\")."
  (define (caller method)
    (lambda (target . args) (apply dgc-call target method args)))
  (unless (or (symbol? name) (string? name))
    (refuse "expected a string or a symbol"))
  (make-procedure-with-setter (caller (method-name name))
                              (caller (string-append "set-" (method-name name)))))

(define (listed target key fits?)
  (match (dgc-call target "dgc.methods")
    ((? hash-table? (= (lambda (listing) (hash-ref listing key)) (? fits? found))) found)
    (_ (raise-failure 'mismatch "the object's list of methods has another form" #f #nil))))

(define (dgc-methods target)
  "Return the names of TARGET's open methods, as a sorted list of symbols."
  (let ((names (hash-map->list (lambda (name _) name) (listed target "methods" hash-table?))))
    (map string->symbol (sort (filter string? names) string<?))))

(define (dgc-class-name target)
  "Return the name of TARGET's class or type, as a string."
  (listed target "class" string?))

(define dgc-ref
  (make-procedure-with-setter
   (lambda (target key . default) (apply dgc-call target "get" key default))
   (lambda (target key value) (dgc-call target "put" key value))))

(set-object-property! dgc-ref 'documentation
                      "(dgc-ref TARGET KEY [DEFAULT]) reads a shared table or sequence, and set!
on it writes one.")

;;; Iteration

(define default-batch 100)

(define* (dgc-generator target #:key (batch default-batch))
  "Return a thunk that gives TARGET's items in turn, and then the end-of-file object.  It fetches
up to BATCH of them at a time."
  (let ((source (dgc-call-async target "iterate"))
        (items '()))
    (lambda ()
      (when (and source (null? items))
        (set! items (match (dgc-call source "next" batch)
                      ((? vector? batch) (vector->list batch))
                      (batch batch))))
      (match items
        ((item . rest) (set! items rest) item)
        (_ (set! source #f) the-eof-object)))))

(define* (dgc-for-each procedure target #:key (batch default-batch))
  "Call PROCEDURE on each of TARGET's items, fetching up to BATCH of them at a time.  The items of
a table are lists of a key and a value."
  (let ((next (dgc-generator target #:batch batch)))
    (do ((item (next) (next))) ((eof-object? item))
      (with-working-catch (procedure item)))))

(define* (dgc->list target #:key (batch default-batch))
  "Return a list of TARGET's items, fetching up to BATCH of them at a time."
  (let ((items '()))
    (dgc-for-each (lambda (item) (set! items (cons item items))) target #:batch batch)
    (reverse! items)))

;;; Ports

(define (closer target)
  (lambda ()
    (with-working-catch
     (guard (error ((and (dgc-error? error) (eq? (dgc-error-kind error) 'no-method)) #f))
       (dgc-call target "close")))))

(define (in-utf-8 port)
  (set-port-encoding! port "UTF-8")
  port)

(define (dgc-input-port target)
  "Return a port that reads ahead from TARGET, a shared port or stream.  Closing it closes TARGET,
if the owner allows that."
  (define fetched (open-bytevector-input-port #vu8()))
  (define (fetch count)
    (match (dgc-call target "read" count)
      ((? string? text) (string->utf8 text))
      ((? bytevector? bytes) bytes)
      (_ #vu8())))
  (define (read! bytes start count)
    (when (eof-object? (lookahead-u8 fetched))
      (set! fetched (open-bytevector-input-port (fetch count))))
    (match (get-bytevector-n! fetched bytes start count)
      ((? eof-object?) 0)
      (size size)))
  (let ((port (make-custom-binary-input-port "dgc" read! #f #f (closer target))))
    (setvbuf port 'block 16384)
    (in-utf-8 port)))

(define* (dgc-output-port target #:key binary?)
  "Return a port that writes to TARGET, a shared port or stream, a line at a time.  It sends text,
or bytes if BINARY? or they are not UTF-8.  Closing it closes TARGET, if the owner allows that."
  (define unsent #vu8()) ; the start of a character that the buffer has cut in two
  (define (whole-text bytes)
    (let-values (((whole rest) (join-characters unsent bytes)))
      (set! unsent rest)
      (text-or-bytes whole)))
  (define (close)
    (dynamic-wind
      (lambda () #f)
      (lambda ()
        (unless (zero? (bytevector-length unsent))
          (dgc-call target "write" unsent)))
      (closer target)))
  (define (write! bytes start count)
    (let ((data (slice bytes start (+ start count))))
      (dgc-call target "write" (if binary? data (whole-text data)))
      count))
  (let ((port (make-custom-binary-output-port "dgc" write! #f #f close)))
    (setvbuf port (if binary? 'block 'line) 16384)
    (in-utf-8 port)))
