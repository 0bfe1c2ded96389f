require "./exported"

# Lets the instances of a class go by reference. Only the methods that `share` names are open.
#
# ```
# class Account
#   include DGC::Shared
#
#   getter balance : Int32 = 0
#   share :balance
#
#   share def deposit(amount : Int32) : Int32
#     @balance += amount
#   end
# end
# ```
#
# Holders use `Account::Proxy`, which has those methods, and `proxy.async`, where they give futures. In
# their types each shared class becomes its proxy, and a returned `Promise` or `Future` its result. An
# abstract class with abstract methods describes an object of another language.
#
# A subclass has its parent's open methods, unless it includes this again and names its own. Override
# `dgc_label` to give an object another name in `dgcctl` than that of its class.
module DGC::Shared
  include Exported

  macro included
    {% unless @type < ::Reference && @type.type_vars.empty? %}
      {% raise "#{@type} cannot include DGC::Shared, which is for classes that are not generic" %}
    {% end %}

    # :nodoc:
    DGC_SHARED = [] of Nil

    # The open methods, each of which starts a call and gives its `DGC::Future`.
    struct Async
      def initialize(@remote : ::DGC::Remote | ::DGC::Future(::DGC::Remote))
      end
    end

    # The open methods, each of which calls and waits.
    struct Proxy
      include ::DGC::Proxy

      def async : Async
        Async.new(@remote)
      end

      # :nodoc:
      def self.dgc_pipeline(future : ::DGC::Future(::DGC::Remote)) : Async
        Async.new(future)
      end
    end

    # This object as others see it.
    def proxy : Proxy
      Proxy.new(dgc_export)
    end

    # Only then do all the types in the signatures exist.
    macro finished
      dgc_define_methods
    end
  end

  # Opens methods, given as a definition or by their symbols. All their types must be written out.
  # `word_count` is called as "word-count", `title=` as "set-title", `clear!` as "clear", and `each`,
  # which must return an `Iterator`, as "iterate". No two may get the same name.
  macro share(*methods)
    {% unless @type.constants.map(&.stringify).includes?("DGC_SHARED") %}
      {% raise "#{@type} must include DGC::Shared itself to share methods" %}
    {% end %}
    {% for method in methods %}
      {% DGC_SHARED << (method.is_a?(Def) ? method.name : method.id) %}
      {% if method.is_a?(Def) %}
        {{method}}
      {% end %}
    {% end %}
  end

  def dgc_class : String
    self.class.name
  end
end
