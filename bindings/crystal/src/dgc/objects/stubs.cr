# Writes both ends of each method that a shared class has opened.

module DGC::Shared
  # :nodoc:
  #
  # Macros have no functions, so this one works out all that those of `Stubs` need.
  macro dgc_define_methods
    {% shared = [] of Nil %}
    {% for type in ::DGC::Shared.includers %}
      {% shared += ([type] + type.all_subclasses).map(&.stringify) %}
    {% end %}
    {% signatures = {} of Nil => Nil %}
    {% opened = {} of Nil => Nil %}

    {% for name in DGC_SHARED.uniq %}
      {%
        definitions = ([@type] + @type.ancestors).map do |type|
          type.methods.select { |method| method.name == name && !(name == "each" && method.accepts_block?) }
        end.find { |found| !found.empty? }
        refusal = "#{@type}##{name} cannot be shared".id
        raise "#{refusal}: it must have just one definition" unless definitions && definitions.size == 1
        method = definitions[0]
        is_setter = name.stringify =~ /\w=$/
        wire_name = is_setter ? "set_#{name[0..-2]}" : name == "each" ? "iterate" : name.stringify
        wire_name = wire_name.gsub(/!$/, "").tr("_", "-")
        raise "#{refusal}: #{wire_name} already stands for ##{opened[wire_name]}" if opened[wire_name]
        opened[wire_name] = name

        args = method.args.reject { |arg| arg.name == "" } # the bare splat before named ones
        has_splat = method.double_splat || (method.splat_index && args.size == method.args.size)
        raise "#{refusal}: it has a splat" if has_splat

        # The arguments' types, then the block's if there is one, and last the result's.
        written = args.map(&.restriction)
        if method.block_arg
          written << method.block_arg.restriction
        elsif method.accepts_block?
          # The compiler drops `& : ->`, so that is the type if nothing is yielded.
          written << (!(method.body.stringify =~ /\byield[( ]/) && parse_type("::Proc(::Nil)"))
        end
        written << (is_setter ? ::Nil : method.return_type)
        raise "#{refusal}: write out all its types" unless written.all? { |type| type }
        types = written.map { |type| type.stringify == "self" ? @type : type.resolve }
        types[-1] = types[-1].type_vars[0] if types[-1].stringify =~ /^DGC::(Future|Promise)\(/

        # The same as the owner writes them, with absolute names, and as the holder does.
        owned = types.map(&.stringify.gsub(/(^|[( ])([A-Z])/, "\\1::\\2"))
        held = owned.map do |type|
          words = type.gsub(/([(), ])/, "\n\\1\n").split("\n")
          words.map { |word| shared.includes?(word.gsub(/^::/, "")) ? word + "::Proxy" : word }.join("")
        end
        result = held[-1].gsub(/(^|[( ])::Iterator\(/, "\\1::DGC::Generator(")

        params = args.map_with_index do |arg, index|
          # Where the owner takes a proxy or a generator, the holder may give the thing itself.
          given = held[index].gsub(/^::DGC::Generator\(/, "::Iterator(")
          proxied = types[index].stringify.gsub(/::Proxy$/, "")
          given += " | ::#{proxied.id}" if shared.includes?(proxied) && proxied != types[index].stringify
          {
            name: arg.name.stringify, variable: arg.internal_name.stringify, owned: owned[index], held: given,
            default: arg.default_value.is_a?(Nop) ? nil : arg.default_value.stringify,
          }
        end
        positional = method.splat_index || params.size

        in_c = types.map do |type|
          is_reference = type < ::Proc || type < ::DGC::Proxy || type < ::DGC::Shared
          ::DGC::Stubs::SIGNATURE_TYPES[type.stringify] || (is_reference ? "ref" : "value")
        end
        signature = in_c[0...-1].map_with_index { |type, index| args[index] ? "#{type.id} #{args[index].name}" : type }
        signature = signature.join(", ") + (types[-1] == ::Nil ? "" : " -> #{in_c[-1].id}")
        is_fixed = positional == params.size && params.all? { |param| !param[:default] }
        signatures[wire_name] = is_fixed ? signature.strip : nil
      %}

      {% common = "#{name.stringify}, [#{params.splat}] of Nil, #{positional}".id %}
      ::DGC::Stubs.define_runner({{signatures.size}}, {{common}}, {{method.accepts_block? && owned[-2]}})

      struct Async
        ::DGC::Stubs.define_caller({{wire_name}}, {{common}}, {{method.accepts_block? && held[-2]}}, {{result}}, false)
      end

      struct Proxy
        {% if name == "each" %}
          include {{result.gsub(/^::DGC::Generator/, "::DGC::Iteration").id}}
        {% else %}
          ::DGC::Stubs.define_caller({{wire_name}}, {{common}}, {{method.accepts_block? && held[-2]}}, {{result}}, true)
        {% end %}
      end
    {% end %}

    private DGC_METHODS = ::Hash(::String, ::String?).new.tap do |methods|
      {% for name, signature in signatures %}
        methods[{{name}}] = {{signature}}
      {% end %}
    end

    # :nodoc:
    def dgc_methods : ::Hash(::String, ::String?)
      DGC_METHODS
    end

    # :nodoc:
    def dgc_run(call : ::DGC::Call) : Nil
      {% for name, index in signatures.keys %}
        return dgc_run_{{index + 1}}(call) if call.method == {{name}}
      {% end %}
    end
  end
end

# :nodoc:
module DGC::Stubs
  # The library's names for types. Any other is a "ref" or a "value".
  SIGNATURE_TYPES = {
    "Bool" => "bool", "Int8" => "int8_t", "Int16" => "int16_t", "Int32" => "int32_t", "Int64" => "int64_t",
    "UInt8" => "uint8_t", "UInt16" => "uint16_t", "UInt32" => "uint32_t", "UInt64" => "uint64_t",
    "Float32" => "float", "Float64" => "double", "String" => "string", "(String | Nil)" => "string?",
    "Slice(UInt8)" => "bytes", "DGC::Remote" => "ref",
  }

  # The owner's end. The variables have the parameters' names, since a default may use an earlier one.
  macro define_runner(number, name, params, positional, block)
    private def dgc_run_{{number}}(%call : ::DGC::Call) : Nil
      %names = [{{params.map { |param| param[:name].tr("_", "-") }.splat}}] of ::String
      %call.bind(%names, {{positional}}, {{params.reject { |param| param[:default] }.size}}, {{!!block}})
      {% for param, index in params %}
        {{param[:variable].id}} =
          {% if param[:default] %}
            !%call.given?({{index}}) ? ::DGC::Stubs::Default({{param[:owned].id}}).of({{param[:default].id}}) :
          {% end %}
          %call.argument(::Union({{param[:owned].id}}), {{index}})
      {% end %}
      {% if name =~ /\w=$/ %}
        self.{{name.id}}({{params[0][:variable].id}})
        %call.reply.answer(nil)
      {% else %}
        %call.reply.answer(self.{{name.id}}(
          {% for param, index in params %}
            {% if index >= positional %} {{param[:name].id}}: {% end %} {{param[:variable].id}},
          {% end %}
          {% if block %} &%call.argument({{block.id}}, {{params.size}}) {% end %}
        ))
      {% end %}
    end
  end

  # The holder's end.
  macro define_caller(wire_name, name, params, positional, block, result, waits)
    def {{name.id}}(
      {% for param, index in params %}
        {% if index == positional %} *, {% end %}
        {% optional = param[:default] ? "| ::DGC::Omitted = ::DGC::Omitted.new" : "" %}
        {% outer_name = param[:name] == param[:variable] ? "" : param[:name] %}
        {{outer_name.id}} {{param[:variable].id}} : {{param[:held].id}} {{optional.id}},
      {% end %}
      {% if block %} &%block : {{block.id}} {% end %}
    ) : {{waits ? result.id : "::DGC::Future(#{result.id})".id}}
      %arguments = ::DGC::Arguments.new
      {% for param, index in params %}
        %arguments.{{(index < positional ? "add" : "add_named").id}}({{param[:name]}}, {{param[:variable].id}})
      {% end %}
      {% if block %} %arguments.add(%block) {% end %}
      @remote.{{(waits ? "dgc_call" : "dgc_async").id}}(::Union({{result.id}}), {{wire_name}}, %arguments)
    end
  end

  # Casts a literal as a parameter of that type would: `0` to `Int64`, or `:low` to an enum.
  module Default(T)
    def self.of(default : T) : T
      default
    end
  end
end
