;; Instances, records, tables, generators and ports, shared as they are; and their labels.
(use-modules (dgc) (dgc goops) (harness) (ice-9 binary-ports) (ice-9 rdelim) (ice-9 textual-ports)
             (oop goops) (rnrs bytevectors) (srfi srfi-1) (srfi srfi-9) (srfi srfi-64)
             (system foreign))

(begin-tests)
(dgc-start #:data 'native)

(define peer (spawn-peer #:data 'native))
(define echo (at peer identity))

(test-assert "(dgc) does not load GOOPS"
  (not (at peer (resolve-module '(oop goops) #f #:ensure #f))))

;;; Instances

(at peer
    (use-modules (oop goops) (srfi srfi-9) (ice-9 binary-ports) (ice-9 rdelim))
    (define-class <page> ()
      (title #:init-value "Untitled" #:accessor title)
      (lines #:init-value '() #:accessor lines)
      (secret #:init-value 42))
    (define-class <draft> (<page>))
    (define-method (add! (page <page>) line)
      (set! (lines page) (append (lines page) (list line)))
      (length (lines page))))

(define-class <note> () (title #:init-value "local" #:accessor title))
(define-remote-accessors title)
(define-remote-methods add! length)

(test-equal "nothing is open by default" '(() "page" no-method)
  (let ((page (at peer (make <page>))))
    (list (dgc-methods page) (dgc-class-name page) (kind-of (title page)))))

(define page (at peer (define page (make <page>))
                 (dgc-share page title (setter title) add! #:iterate lines)))

(test-equal "generic functions and setters" '("Notes" "Notes" 1 2 ("a" "b"))
  (begin
    (set! (title page) "Notes")
    (list (title page) (at peer (title page)) (add! page "a") (add! page "b") (dgc->list page))))
(test-equal "which keep their local meanings" '("local" 2)
  (list (title (make <note>)) (length '(1 2))))
(test-equal "only what was named" '((add iterate set-title title) no-method no-method)
  (list (dgc-methods page) (kind-of (dgc-call page 'secret)) (kind-of (dgc-call page 'lines))))
(test-equal "and only on that instance" '() (dgc-methods (at peer (make <page>))))
(test-assert "it comes home as itself" ((at peer (lambda (other) (eq? other page))) page))

(test-equal "a class, with its subclasses and slots" '(42 no-method "draft")
  (let ((draft (at peer (dgc-share-class <page> 'secret) (make <draft>))))
    (list (dgc-call draft 'secret) (kind-of (dgc-call draft 'set-secret 0))
          (dgc-class-name draft))))

;;; Records

(at peer (define-record-type <point> (point x y) point? (x point-x set-point-x!) (y point-y)))

(test-equal "fields and accessors" '(5 2 (point-y set-x x))
  (let ((point (at peer (dgc-share (point 1 2) 'x 'set-x point-y)))
        (x (dgc-method 'x)))
    (set! (x point) 5)
    (list (x point) (dgc-call point 'point-y) (dgc-methods point))))
(test-equal "a record type" 4 (dgc-call (at peer (dgc-share-class <point> 'y) (point 3 4)) 'y))

(define-record-type <pair> (pair left) pair-record? (left left))
(define fixed (record-constructor (make-record-type '<fixed> '((immutable left)))))

(test-equal "what cannot be opened" (make-list 7 'invalid)
  (list (kind-of (dgc-share (pair 1) 'right)) (kind-of (dgc-share (fixed 1) 'set-left))
        (kind-of (dgc-share (pair 1) #:left)) (kind-of (dgc-share (make-hash-table) 'read))
        (kind-of (dgc-share '(1 2) 'size)) (kind-of (dgc-share echo))
        (kind-of (dgc-share-class 1))))

;;; Tables and vectors

(test-equal "a table" '(1 1 none ((a 1)) 0)
  (let ((table (at peer (define table (make-hash-table))
                   (dgc-share table 'get 'put 'remove 'size 'iterate))))
    (set! (dgc-ref table 'a) 1)
    (let ((before (list (at peer (hash-ref table 'a)) (dgc-ref table 'a) (dgc-ref table "a" 'none)
                        (dgc->list table))))
      (dgc-call table 'remove 'a)
      (append before (list (dgc-call table 'size))))))
(test-eq "one that is only to be read" 'no-method
  (kind-of (set! (dgc-ref (at peer (dgc-share (make-hash-table) 'get)) 'a) 1)))
(test-assert "it goes by reference inside other data"
  (let ((table (dgc-share (make-hash-table))))
    (eq? table (car (echo (list table))))))

(test-equal "a vector" '((a x) out-of-range out-of-range)
  (let ((vector (at peer (dgc-share (vector 'a 'b) 'get 'put 'iterate))))
    (set! (dgc-ref vector 1) 'x)
    (list (dgc->list vector) (exception-kind (raised (dgc-ref vector 2)))
          (exception-kind (raised (dgc-ref vector -1))))))

;;; Generators

(define count-up
  (at peer (define made 0)
      (lambda (end at-end)
        (set! made 0)
        (dgc-share (lambda () (if (= made end) (at-end) (begin (set! made (1+ made)) made)))
                   'iterate))))

(test-equal "items come in batches" '(#t #t)
  (let* ((numbers (count-up 1000 (const the-eof-object)))
         (calls (at peer (statistic 'calls-served))))
    (list (equal? (iota 1000 1) (dgc->list numbers))
          (< (- (at peer (statistic 'calls-served)) calls) 20))))
(test-equal "an endless one is read only so far" '(1 2 10)
  (let ((next (dgc-generator (count-up -1 #f) #:batch 10)))
    (list (next) (next) (at peer made))))
(test-equal "an error comes after the items before it" '(broken 3 2 1)
  (let ((seen '()))
    (catch 'broken
      (lambda ()
        (dgc-for-each (lambda (item) (set! seen (cons item seen)))
                      (count-up 3 (lambda () (throw 'broken)))))
      (lambda (key) (cons key seen)))))
(test-eq "a bad count" 'handler (kind-of (dgc-call (count-up 1 #f) 'next 0)))

;; Guile gets the same list from a tagged map as from an array, so this asks as C does.
(define (types-in-batch items)
  (define value (list uint64 int64))
  (define (library result name . arguments)
    (pointer->procedure result (dynamic-func name (dynamic-link "guile-dgc")) arguments))
  (define (type-of value-pointer)
    (assv-ref '((6 . array) (7 . map)) ((library int "dgc_type_of" value) value-pointer)))
  (let ((ref (bytevector->pointer (make-bytevector (sizeof '*) 0)))
        (batch (make-c-struct value '(0 0))))
    (dgc-publish "cursor" (dgc-call (dgc-share items 'iterate) 'iterate))
    (gc-disable) ; libgc does not scan a bytevector
    ((library int "dgc_lookup" '* '* '*)
     (string->pointer (dgc-endpoint)) (string->pointer "cursor") ref)
    ((library int "dgc_call" '* '* '* size_t '*)
     (dereference-pointer ref) (string->pointer "next") ((library value "dgc_int" int64) 9) 1 batch)
    (let ((types (map type-of (list batch ((library value "dgc_item" value size_t) batch 0)))))
      (gc-enable)
      (dgc-withdraw "cursor")
      types)))

(test-equal "a batch of pairs is an array" '(array array)
  (types-in-batch (vector '(a . 1) '(b . 2))))
(test-equal "and so is a table's entry" '(array array)
  (let ((table (make-hash-table)))
    (hash-set! table '(a . 1) '(b . 2))
    (types-in-batch table)))
(test-equal "native pairs stay pairs" '((a . 1) (a . 2))
  (dgc->list (at peer (dgc-share (vector '(a . 1) '(a . 2)) 'iterate))))

;;; Ports

(define text-port (at peer (lambda (text) (dgc-share (open-input-string text) 'read 'read-line))))
(define long-text (make-string 20000 #\x20ac))

(test-equal "reading by methods" `("one" "tw" "o" ,the-eof-object)
  (let ((port (text-port "one\ntwo")))
    (map-in-order (lambda (args) (apply dgc-call port args))
                  '((read-line) (read 2) (read 9) (read-line)))))
(test-assert "reading as a port"
  (let ((port (dgc-input-port (text-port (string-append "one\n(a b)" long-text)))))
    (equal? (list "one" '(a b) long-text)
            (map-in-order (lambda (get) (get port)) (list read-line read get-string-all)))))
(test-equal "bytes" #vu8(0 255 128)
  (get-bytevector-all
   (dgc-input-port (at peer (dgc-share (open-bytevector-input-port #vu8(0 255 128)) 'read)))))
(test-equal "a read does not wait for more than there is" "ready"
  (read-line (dgc-input-port (at peer (define ends (pipe))
                                 (write-line "ready" (cdr ends))
                                 (force-output (cdr ends))
                                 (dgc-share (car ends) 'read)))))
(test-equal "writing, and closing if that is open" '(#t #f #t)
  (let ((port (dgc-output-port (at peer (define sink (open-output-string))
                                   (dgc-share sink 'write)))))
    (put-bytevector port (string->utf8 long-text))
    (display long-text port)
    (close-port port)
    (list (equal? (string-append long-text long-text) (at peer (get-output-string sink)))
          (at peer (port-closed? sink))
          (begin (close-port (dgc-output-port (at peer (dgc-share sink 'close))))
                 (at peer (port-closed? sink))))))

;;; Text and bytes

(define (written open . parts)
  (call-with-values open
    (lambda (port contents)
      (dgc-share port 'write)
      (for-each (lambda (part) (dgc-call port 'write part)) parts)
      (contents))))

(define (open-utf-16)
  (call-with-values open-bytevector-output-port
    (lambda (port contents)
      (set-port-encoding! port "UTF-16BE")
      (values port contents))))

(test-equal "text goes to a binary port as UTF-8" #vu8(1 2 #xc3 #xa9 #xe2 #x82 #xac)
  (written open-bytevector-output-port "\x01\x02\xe9" "\u20ac"))
(test-equal "bytes go to a text port as whole characters" #vu8(0 97 #x20 #xac)
  (written open-utf-16 #vu8(97 #xe2) #vu8(#x82) #vu8(#xac #xc3)))
(test-equal "and must be UTF-8, to the end" '(handler no-error handler "a" #t)
  (let* ((port (dgc-share (open-output-string) 'write 'close))
         (bad (kind-of (dgc-call port 'write #vu8(255 97))))
         (split (kind-of (dgc-call port 'write #vu8(97 #xc3))))
         (text (get-output-string port))
         (closing (kind-of (dgc-call port 'close))))
    (list bad split closing text (port-closed? port))))
(test-equal "a pipe takes any bytes" #vu8(255 #xc3)
  (let ((ends (pipe)))
    (set-port-encoding! (cdr ends) "UTF-8")
    (dgc-call (dgc-share (cdr ends) 'write) 'write #vu8(255 #xc3))
    (close-port (cdr ends))
    (get-bytevector-all (car ends))))
(test-equal "a binary port's lines are UTF-8, or else bytes" '("\xe9" #vu8(255))
  (let ((port (dgc-share (open-bytevector-input-port #vu8(#xc3 #xa9 10 255)) 'read-line)))
    (map-in-order (lambda (_) (dgc-call port 'read-line)) '(1 2))))
(test-equal "a holder's text port loses no bytes" #vu8(255 10 97 #xc3)
  (call-with-output-bytevector
   (lambda (sink)
     (let ((port (dgc-output-port (dgc-share sink 'write))))
       (for-each (lambda (bytes) (put-bytevector port bytes) (force-output port))
                 '(#vu8(255 10) #vu8(97 #xc3)))
       (close-port port)))))

;; Each chunk stands for a wait.
(define (trickle encoding . chunks)
  (define (read! bytes start count)
    (let ((chunk (if (null? chunks) #vu8() (car chunks))))
      (set! chunks (if (null? chunks) '() (cdr chunks)))
      (bytevector-copy! chunk 0 bytes start (bytevector-length chunk))
      (bytevector-length chunk)))
  (let ((port (make-custom-binary-input-port "trickle" read! #f #f #f)))
    (set-port-encoding! port encoding)
    (dgc-share port 'read)))

(define (reads port . counts)
  (map-in-order (lambda (count) (dgc-call port 'read count)) counts))

(test-equal "a read gives the bytes that are there" `(#vu8(1) #vu8(2 3) #vu8(4) ,the-eof-object)
  (reads (trickle "ISO-8859-1" #vu8(1 2 3) #vu8(4)) 1 9 9 9))
(test-equal "or the whole characters" `("ab" "\xe9c" ,the-eof-object)
  (reads (trickle "UTF-8" #vu8(97 98 #xc3) #vu8(#xa9 99)) 9 9 9))
(test-equal "which in a string are all" '(15000 5000)
  (map string-length (reads (text-port long-text) 15000 15000)))
(test-equal "a holder joins a split character" "a\u20ac"
  (get-string-all (dgc-input-port (trickle "ISO-8859-1" #vu8(97 #xe2) #vu8(#x82) #vu8(#xac)))))

;;; Listing, and labels

(test-equal "a name loses its !, though a service still answers to it" '(1 1 (put) 2 (put))
  (let ((service (at peer (dgc-service #:put! (const 1))))
        (shared (at peer (dgc-share (vector) #:put! (const 2))))
        (put! (dgc-method 'put!)))
    (list (put! service) (dgc-call service 'put!) (dgc-methods service)
          (put! shared) (dgc-methods shared))))
(test-equal "a service with both names keeps them apart" '(1 2 (put put!))
  (let ((service (dgc-service #:put! (const 2) #:put (const 1))))
    (list (dgc-call service 'put) (dgc-call service 'put!) (dgc-methods service))))

(test-equal "procedures and services list their methods" '((call) (get put))
  (map dgc-methods (list echo (at peer (dgc-service #:put car #:get cdr)))))

(define (label-of object)
  (cadr (string-split (simple-format #f "~a" ((@ (dgc core) %perform) #f "describe" object)) #\")))

(test-equal "labels come by themselves"
  '("pair" "note" "car" "label-of" "port" "hash-table" "service")
  (map label-of (list (pair 1) (make <note>) car label-of (current-output-port)
                      (dgc-share (make-hash-table)) (dgc-service))))
(test-assert "for procedures of every sort"
  (every (lambda (procedure) (string? (label-of procedure)))
         (list (call/cc identity) (make-parameter 1) (make-guardian) title (const 1) (lambda () 1)
               (call-with-prompt 'tag (lambda () (abort-to-prompt 'tag)) identity)
               ((@ (system foreign) pointer->procedure)
                '* (dynamic-func "getpid" (dynamic-link)) '()))))
(test-assert "a label lasts until the object is sent, and between sendings"
  (let ((pairs (map pair (iota 50))))
    (for-each (lambda (pair) (dgc-label pair "first") (dgc-label pair "mine")) pairs)
    (every (lambda (_) (gc) (gc) (every (lambda (pair) (equal? "mine" (label-of pair))) pairs))
           (iota 2))))

(test-assert "sharing and labelling keep nothing alive"
  (let ((guardian (make-guardian)))
    (for-each (lambda (n) (guardian (echo (dgc-label (dgc-share (pair n) left) "brief"))))
              (iota 50))
    (eventually (lambda () (dgc-collect) (guardian)))))

(end-tests)
