# Failures as exceptions, and exceptions as failures.

class Exception
  include DGC::Fields

  # The frames in other processes through which this exception came, innermost first.
  property remote_backtrace : Array(String)?

  # Begins with the `remote_backtrace`, if there is one.
  def backtrace? : Array(String)?
    own = previous_def
    return own unless remote = @remote_backtrace
    remote.map { |frame| "(remote) #{frame}" }.concat(own || [] of String)
  end

  # :nodoc:
  def dgc_message=(@message : String) : Nil
  end
end

module DGC
  # A failure of the library, or of a handler whose exception has no class in this program.
  class Error < Exception
    getter status : Status

    # What the handler called its error, such as "queue-full".
    getter name : String?

    @value : Value

    def initialize(@status : Status, message : String? = nil, @name : String? = nil, @value : Value = Value.new)
      super(message || String.new(LibDGC.strerror(status)))
    end

    # All that came with the name. From Guile and Lisp that is a map with "fields" and "args".
    def value : Any
      Untyped.read(@value)
    end

    # :nodoc:
    def self.check(status : Status) : Nil
      raise last(status) unless status.ok?
    end

    # :nodoc:
    def self.last(status : Status) : Exception
      name, value = LibDGC.last_error_name, LibDGC.last_error_value
      message = String.new(LibDGC.last_error)
      return new(status, message) if name.value == 0
      name = String.new(name)
      exception = Failure.rebuild(name, value, message) || new(status, message, name, value)
      exception.remote_backtrace = Failure.backtrace(value)
      exception
    end

    # :nodoc:
    #
    # Makes this the thread's last failure. A handler that lets it through passes it on unchanged.
    def to_failure(text : String) : Status
      (name = @name) ? LibDGC.fail_with(name, @value, "%s", text) : LibDGC.fail("%s", text)
    end
  end

  # :nodoc:
  #
  # An exception on the wire: its hyphenated name, and a map that all the languages understand.
  module Failure
    MAX_FRAMES = 64

    # Leaves out the fields that cannot be sent, or that could take the error past the limits.
    struct FieldEncoder
      MAX_DEPTH = 32
      MAX_BYTES = 1 << 20

      def add_field(items : Array(Value), name : String, object) : Nil
        value = Encoder(Lenient).new(MAX_DEPTH, MAX_BYTES).encode(object)
        items << Value.string(DGC.hyphenate(name)) << value
      rescue Error
      end
    end

    # Makes *exception* the thread's last failure.
    def self.report(exception : Exception) : Status
      type = exception.class.name
      text = (exception.message || type).scrub
      return exception.to_failure(text) if exception.is_a?(Error)

      fields = [] of Value
      exception.dgc_add_fields(fields, FieldEncoder.new)
      frames = (exception.backtrace? || [] of String).first(MAX_FRAMES)
      details = [
        Value.string("language"), Value.string("crystal"),
        Value.string("type"), Value.string(type),
        Value.string("fields"), Value.map(fields),
        Value.string("args"), Value.array(Array.new(fields.size // 2) { |index| fields[2 * index + 1] }),
        Value.string("backtrace"), Value.array(frames.map { |frame| Value.string(frame.scrub) }),
      ]
      LibDGC.fail_with(name_of(type), Value.map(details), "%s", text)
    end

    def self.backtrace(details : Value) : Array(String)?
      details["backtrace"]?.try(&.items?).try &.compact_map(&.text?)
    end

    # From Crystal the class must be the very same. From elsewhere, just one must have the name.
    def self.rebuild(name : String, details : Value, message : String) : Exception?
      if details["language"]?.try(&.text?) == "crystal"
        type = details["type"]?.try &.text?
        matches = classes.select { |known, _| known == type }
      else
        matches = classes.select { |known, _| name_of(known) == name }
      end
      return unless matches.size == 1
      exception = matches[0][1].call
      exception.dgc_message = message
      exception if exception.dgc_take_fields(details["fields"]? || Value.new, details["args"]? || Value.new, Lenient)
    end

    private def self.name_of(type : String) : String
      DGC.hyphenate(type.partition('(')[0].rpartition("::")[2])
    end

    # Each class that can be named from here, with a way to allocate it. No constructor runs. The
    # shard's own are left out, since they would seem to be about this process.
    private def self.classes : Array({String, Proc(Exception)})
      classes = [] of {String, Proc(Exception)}
      {% for type in [Exception] + Exception.all_subclasses %}
        {% unless type.abstract? || !type.type_vars.empty? || type.name.starts_with?("DGC::") %}
          {% if parse_type("::#{type}").resolve? == type %}
            classes << { {{type.stringify}}, ->{ ::{{type}}.allocate.as(Exception) } }
          {% end %}
        {% end %}
      {% end %}
      classes
    end
  end
end
