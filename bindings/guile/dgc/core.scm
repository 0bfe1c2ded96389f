;;; Loads the C half, and gives the other modules their way into it.

(define-module (dgc core)
  #:declarative? #f
  #:use-module (dgc catching)
  #:use-module (dgc config)
  #:export (%connect %perform %regained %native? %results %items %fits-in-error?
            %remote? %future? %instance?
            perform perform! seconds name->string))

;; Defined by the extension.
(define %connect)
(define %operate)
(define %regained)
(define %native?)
(define %results)
(define %items)
(define %fits-in-error?)
(define %remote?)
(define %future?)
(define %instance?)

;; Any operation may run handlers and the hooks of the C half.
(define (%perform subject . request)
  (with-working-catch (%operate subject request)))

;; The operations are in bindings/common/operations.
(define-syntax-rule (perform name argument ...)
  (%perform #f name argument ...))

(define-syntax-rule (perform! name argument ...)
  (begin (perform name argument ...) *unspecified*))

(define (seconds time)
  (cond ((real? time) (exact->inexact time))
        (time time)
        (else #nil)))

(define (name->string name)
  (cond ((keyword? name) (name->string (keyword->symbol name)))
        ((symbol? name) (symbol->string name))
        (else name)))

(load-extension (or (search-path (parse-path (getenv "GUILE_EXTENSIONS_PATH")
                                             (list %extension-directory))
                                 "guile-dgc.so")
                    "guile-dgc")
                "dgc_guile_init")
