module DGC
  # :nodoc:
  #
  # The default of every optional parameter of a proxy's method. The owner then uses its own.
  record Omitted

  # :nodoc:
  #
  # The arguments of an outgoing call.
  class Arguments
    getter values = [] of Value

    @encoder = Encoder(Strict).new
    @has_gap = false

    def self.of(positional : Tuple, named : NamedTuple = NamedTuple.new) : Arguments
      arguments = new
      positional.each { |object| arguments.add(object) }
      named.each { |name, object| arguments.add_named(name.to_s, object) }
      arguments
    end

    def add(object) : Nil
      @values << @encoder.encode(object)
    end

    # By position, unless an earlier one was omitted.
    def add(name : String, object) : Nil
      return @has_gap = true if object.is_a?(Omitted)
      @has_gap ? add_named(name, object) : add(object)
    end

    def add_named(name : String, object) : Nil
      return if object.is_a?(Omitted)
      add(Keyword.new(DGC.hyphenate(name)))
      add(object)
    end
  end
end
