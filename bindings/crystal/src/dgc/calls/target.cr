# Something to call: a `Remote`, or the `Future` of one.
#
# A method is named by a string, or by a symbol such as `:word_count`, `:title=` or `:clear!` for
# "word-count", "set-title" or "clear". Named arguments travel as keywords. Without a *type*, the result
# is an `Any`.
module DGC::Target
  private BUSY_PAUSE = 2.milliseconds

  private abstract def dgc_start(method : String, args : Array(Value), timeout_ms : Int32,
                                 future : LibDGC::Future*) : Status

  # Calls and waits. Other fibers run meanwhile.
  def call(_type type : T.class, _method method : String | Symbol, *args, **named) : T forall T
    dgc_call(T, wire_name(method), Arguments.of(args, named))
  end

  def call(_method method : String | Symbol, *args, **named) : Any
    dgc_call(Any, wire_name(method), Arguments.of(args, named))
  end

  # Starts a call. If too much is already queued for the peer, this raises an `Error` that is `busy?`.
  def async(_type type : T.class, _method method : String | Symbol, *args, **named) : Future(T) forall T
    dgc_async(T, wire_name(method), Arguments.of(args, named))
  end

  def async(_method method : String | Symbol, *args, **named) : Future(Any)
    dgc_async(Any, wire_name(method), Arguments.of(args, named))
  end

  # :nodoc:
  def dgc_call(type : T.class, method : String, arguments : Arguments) : T forall T
    Future(T).new(start_when_there_is_room(method, arguments.values)).get
  end

  # :nodoc:
  def dgc_async(type : T.class, method : String, arguments : Arguments) : Future(T) forall T
    future = LibDGC::Future.null
    Error.check dgc_start(method, arguments.values, Node.current.timeout_ms, pointerof(future))
    Future(T).new(Outcome.new(future))
  end

  # The library does not announce room in a queue, so this asks again.
  private def start_when_there_is_room(method : String, args : Array(Value)) : Outcome
    timeout_ms = Node.current.timeout_ms
    deadline = Time.monotonic + timeout_ms.milliseconds if timeout_ms >= 0
    future = LibDGC::Future.null
    while (status = dgc_start(method, args, timeout_ms, pointerof(future))).busy?
      raise Error.new(:timeout) if timeout_ms == 0
      sleep BUSY_PAUSE
      timeout_ms = Node.milliseconds(deadline.try &.-(Time.monotonic))
    end
    Error.check status
    Outcome.new(future)
  end

  private def wire_name(method : String | Symbol) : String
    method.is_a?(Symbol) ? DGC.method_name(method) : method.check_no_null_byte
  end
end
