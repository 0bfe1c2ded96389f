;;;; The package, and the macros and variables that the other files are compiled with.

;; A program for release 0.1.0 that uses this package may redefine any name exported since.  So what
;; that release offered must not depend on their definitions.
(defpackage #:dgc
  (:documentation "References to functions and objects in other processes, with the garbage cycles
among them collected.  Data is sent by value and all else by reference.  Times are in seconds.")
  (:use #:common-lisp)
  (:export #:start #:stop #:endpoint #:serve #:fd
           #:publish #:withdraw #:lookup #:lookup-async
           #:service #:expose #:share #:label
           #:remote #:remotep #:brokenp #:list-methods #:forward #:remote-stream
           #:item #:remove-item #:item-count #:iterator #:do-items #:list-items #:+eof+
           #:call #:*call-timeout* #:call-async
           #:future #:futurep #:await #:donep #:cancel
           #:promise #:make-promise #:fulfill #:reject #:then
           #:ticket #:redeem #:revoke
           #:self #:host #:caller #:on-peer #:set-persistent #:give-up #:peer-stopped-p
           #:collect #:regained #:statistics #:on-log
           #:dgc-error #:error-kind #:error-message
           #:error-name #:error-value #:error-field #:error-backtrace))

(in-package #:dgc)

(defvar *native* nil
  "Whether the node was started with :DATA :NATIVE.")

(defvar *home-package* *package*
  "The package that was current at START.  It takes the symbols of other languages.")

(defvar *call-timeout* nil
  "The seconds after which a call fails, or NIL for the node's option.")

(defconstant +eof+ '+eof+
  "The end of a file or of a generator.  Other languages get their own such object.")

;; Ctrl-C is meant for this process, and not for the caller of whichever handler it strikes.
(deftype handler-failure ()
  '(and serious-condition (not ext:interactive-interrupt)))

;; The operations are in bindings/common/operations.
(defmacro perform (name &rest arguments)
  `(perform-on nil (list ,name ,@arguments)))
