// The forms of each type's expressions, in groups with a weight. A line holds forms with ` ; ` between them.
// `@int` is an expression or a word, `#int` an untyped literal or a parameter, `%%s` a column, and `{{a|b}}` a choice.

const r = String.raw;
export const forms = (weight, ...lines) => [weight, lines.flatMap((line) => line.split(' ; '))];

/** What any type can do. `T` stands for it. */
const generic = (type, weight = 2) =>
  forms(
    weight,
    ...[
      'coalesce(@T, #T) ; coalesce(@T, @T) ; nullif(@T, #T) ; {{greatest|least}}(@T, {{@T|#T|@T, NULL}})',
      'CASE WHEN @bool THEN @T {{ELSE @T |ELSE #T |}}END ; CASE @int WHEN 1 THEN @T WHEN {{2|NULL}} THEN #T END',
    ].map((line) => line.replace(/([@#])T\b/g, `$1${type}`)),
  );

const comparisons = (weight, ...types) =>
  forms(
    weight,
    ...types.flatMap((type) =>
      [
        '@T @cmp #T ; @T @cmp #T ; @T @cmp #T ; @T @cmp @T ; @T {{|NOT }}IN (#T, #T{{||, NULL|, @T}})',
        '@T {{||NOT }}BETWEEN {{|||SYMMETRIC }}#T AND #T ; @T IS {{|NOT }}DISTINCT FROM {{@T|#T}}',
      ].map((line) => line.replace(/([@#])T\b/g, `$1${type}`)),
    ),
  );

export const GRAMMAR = {
  int: [
    forms(6, '@int @op @int ; @int @op #int ; @int {{/|%}} @small ; @int {{/|%}} nullif(@int, 0) ; -@int ; abs(@int)'),
    forms(3, '@{{num|float|real}}::{{int|integer|smallint}} ; CAST(@{{num|float|bool}} AS integer) ; %%digits::int'),
    forms(3, '{{length|char_length|octet_length}}(@text) ; strpos(@text, @text) ; position(#text IN @text)'),
    forms(2, 'cardinality(@array) ; array_length(@array, 1) ; @ints[@edge] ; @ints[@int] ; @date - @date'),
    forms(
      3,
      '@int {{/|%}} @int ; mod(@int, -3) ; @int {{&|#}} @int ; @int | @int ; ~ @int ; @int {{<<|>>}} {{1|4|31|33}} ; @big::int',
      'gcd(@int::int, @int) ; ascii(@text) ; bit_length(@text) ; length(@bytes) ; array_position(@ints, {{@int::int|NULL}})',
      'array_position(@texts, @text) ; array_{{upper|lower}}(@array, {{1|2}}) ; array_ndims(@array) ; (%%m ->> @key)::int',
      'width_bucket(@{{num|float}}, 0, 10, 4) ; num_nulls(@any, @any) ; extract(@datefield FROM @date)::bigint::int',
      '@int + @int * @small - @int / 2 ; regexp_count(@text, @regex) ; scale(@num) ; jsonb_array_length(to_jsonb(@array))',
    ),
    generic('int', 3),
  ],
  big: [
    forms(5, '@big @op @int ; @big {{/|%}} @small ; @big / nullif(@int, 0) ; @int::bigint * @int ; abs(@big) ; -@big'),
    forms(
      2,
      '@number::bigint ; extract(epoch FROM @instant)::bigint ; %%digits::int8 ; @big @op #big ; @big >> @small',
    ),
    generic('big', 1),
  ],
  num: [
    forms(6, '@num @op @{{num|int|big}} ; @int * {{1.0|0.5|1.1|100.0}} ; @num @op #num ; -@num ; abs(@num)'),
    forms(
      3,
      '@num / @small ; @int / {{2.0|3.0|100.0}} ; @{{int|big}}::numeric / nullif(@int, 0) ; @num / nullif(@num, 0)',
    ),
    forms(
      4,
      '{{round|round|trunc}}(@num{{|, @edge|, 2}}) ; {{ceil|floor|sign}}(@num) ; round(@number::numeric, {{1|2}})',
    ),
    forms(3, '@number::{{numeric|decimal|numeric(12, 2)|numeric(20)|numeric(18, 4)}} ; %%digits::numeric'),
    forms(
      4,
      'extract(@datefield FROM @{{instant|instant|date|local}}) ; extract(@timefield FROM @{{instant|instant|local|interval|time}})',
    ),
    forms(
      2,
      '@num % {{2|0.3|-1.5}} ; mod(@num, @small) ; div(@num, @small) ; @num ^ 2 ; power(@num, {{2|3}}) ; sqrt(abs(@num))',
      'ln(abs(@num) + 1) ; round(@int, @edge) ; extract({{day|month|year}} FROM @interval) ; trim_scale(@num) ; @num / @num',
      'extract({{timezone|timezone_hour}} FROM @instant) ; coalesce(@{{int|big}}, @num) ; greatest(@int, @num) ; @num::numeric(4, 1)',
      "round(100.0 * @int / nullif(@int, 0), 2) ; to_number(%%digits, '9999') ; (%%doc::jsonb ->> 'a')::numeric",
    ),
    generic('num'),
  ],
  real: [
    forms(4, '@real @op @real ; @number::{{real|float4|float(10)}} ; -@real ; abs(@real) ; @real / nullif(@real, 0)'),
    forms(1, 'coalesce(@real, @{{int|num}}) ; @real @op #real ; greatest(@real, @{{int|num}})'),
    generic('real', 1),
  ],
  float: [
    forms(
      6,
      '@float @op @number ; @real @op @{{int|num|big}} ; @float / @small ; @number / nullif(@float, 0) ; @float @op #float',
    ),
    forms(
      4,
      '@number::{{float|float8|double precision}} ; {{round|round|trunc|ceil|floor|abs|sign}}(@float) ; -@float',
    ),
    forms(2, "date_part('@datefield', @{{instant|date|local}}) ; date_part('@timefield', @{{instant|interval}})"),
    forms(
      2,
      '{{round|floor|ceil|sign|trunc}}(@{{int|big|real}}) ; sqrt(abs(@{{float|int}})) ; sqrt(@float) ; @float / @float',
      '%%digits::float8 ; coalesce(@{{real|num|big}}, @float) ; @real / @small ; floor(@float / 10) * 10 ; @float::text::float8',
    ),
    generic('float'),
  ],
  /** Libraries differ in the last digit of these, so nothing is computed from them. */
  inexact: [
    forms(
      1,
      '{{ln|log|log10}}(abs(@{{float|int}}) + 1) ; ln(@float) ; exp(@{{float|int}} / 1000) ; power(@{{int|float}}, {{2|3|@edge}})',
      '@int ^ 2 ; - %%k ^ 2 ; 2 ^ %%k ^ 2 ; power(abs(@float), 0.5) ; {{sin|cos|atan|cbrt|degrees|radians}}(@float)',
      'atan2(@float, @float) ; pi() * @number ; power(@float, @float) ; acos(@float / 20000)',
    ),
  ],
  bool: [
    comparisons(6, 'int', 'int', 'text', 'text', 'instant', 'instant', 'date', 'num', 'float'),
    comparisons(2, 'big', 'real', 'local', 'interval', 'uuid', 'bytes', 'bool', 'time', 'ints', 'texts'),
    forms(
      2,
      '@number @cmp @number ; @number IN (@number, @number) ; @{{date|instant|local}} @cmp @{{date|instant|local}}',
    ),
    forms(3, '@bool {{AND|OR}} @bool ; NOT @bool ; @any IS {{|NOT }}NULL ; @bool IS {{|NOT }}{{TRUE|FALSE|UNKNOWN}}'),
    forms(3, '@text {{|NOT }}{{LIKE|ILIKE}} @like ; @text {{~|~|~*|!~|!~*}} @regex ; @text {{LIKE|ILIKE}} @like'),
    forms(
      3,
      '@int {{=|=|<>|>}} {{ANY|ALL}}({{@ints|#ints}}) ; @text {{=|=|<>}} {{ANY|ALL}}({{@texts|#texts}}) ; #text = ANY(@texts)',
      'NOT (@int = ANY(@ints)) ; @ints {{@>|<@|&&}} {{@ints|#ints}} ; @texts {{@>|<@|&&}} {{@texts|#texts}}',
    ),
    forms(
      2,
      "@text LIKE '%' || #text || '%' ; @text LIKE @text ; @text LIKE {{'a!_b'|'%!%%'|'a\\b'}} ESCAPE {{'!'|''}} ; starts_with(@text, @text)",
      "@text SIMILAR TO {{'[ab]%'|'_+'|'a.c'}} ; @text {{LIKE|ILIKE}} ANY(ARRAY[@like, @like]) ; @int::int::boolean",
      "@json ? {{'a'|'b'}} ; @json {{@>|=}} #json ; (@int, @text) {{=|<|>=|<>}} (@int, @text) ; (@any, @any) IS {{|NOT }}NULL",
      "(@int, @text) IN ((1, 'a'), (2, NULL)) ; (@instant, @interval) OVERLAPS (@instant, @instant) ; isfinite(@date)",
      '@text::char(4) = #text ; @real = {{0.1|3.14|2.5}} ; @real IN (0.1, 3.14) ; @int @cmp {{1.5|2.0|3000000000}}',
    ),
    generic('bool', 1),
  ],
  text: [
    forms(
      4,
      '{{lower|upper|trim|ltrim|rtrim|reverse|md5|initcap}}(@text) ; {{lower|upper}}(@text) ; replace(@text, @text, @text)',
    ),
    forms(
      4,
      "@text || @text ; @text || #text ; @text || @scalar ; concat(@any, @any) ; concat_ws({{', '|'-'|NULL}}, @any, @any)",
    ),
    forms(4, '@any::text ; CAST(@any AS {{text|varchar}}) ; @scalar::text ; @text::{{varchar(3)|varchar}}'),
    forms(
      4,
      '{{left|right}}(@text, @edge) ; {{substr|substring}}(@text, @edge{{|, @small|, @edge}}) ; substring(@text FROM @edge FOR @small)',
      "split_part(@text, {{','|' '|'b'|''|'@'}}, {{1|2|3|-1}}) ; {{lpad|rpad}}(@text, @edge{{|, '0'|, 'xy'|, ''}})",
    ),
    forms(3, 'to_char(@{{instant|instant|date|local}}, @dateformat)'),
    forms(
      3,
      "@json ->> @key ; @json #>> @path ; %%doc::json ->> @key ; @texts[@edge] ; array_to_string(@array, ','{{||, '*'}})",
    ),
    forms(
      4,
      r`regexp_replace(@text, @regex, {{''|'-'|'<\1>'|'\&\&'}}{{|, 'g'|, 'gi'}}) ; substring(@text FROM @regex) ; repeat(@text, @edge)`,
      "trim({{BOTH|LEADING|TRAILING}} {{'a'|' ac'|''}} FROM @text) ; btrim(@text, @text) ; translate(@text, 'abé', {{'xy'|'XYZ'|''}})",
      "to_char(@number, @numberformat) ; to_char(@interval, 'HH24:MI:SS') ; format({{'%s-%s'|'%L %5s'}}, @scalar, @text) ; to_hex(@{{big|int::int}})",
      "encode(@bytes, {{'hex'|'base64'|'escape'}}) ; md5(@bytes) ; chr(%%id + {{64|220}}) ; quote_{{literal|ident|nullable}}(@text)",
      "overlay(@text PLACING 'xy' FROM @small) ; @text::char(3) || '.' ; jsonb_typeof(@json) ; jsonb_extract_path_text(@json, 'c', '0')",
      r`(regexp_match(@text, @regex))[1] ; E'a\tb\\' || @text ; $$it's$$ || @text ; U&'\00e9' || @text ; left(@text, @int::int)`,
    ),
    generic('text', 3),
  ],
  bytes: [
    forms(
      1,
      "@bytes || @bytes ; substring(@bytes FROM @edge FOR 2) ; convert_to(@text, 'UTF8') ; decode(md5(@text), 'hex')",
    ),
    forms(1, 'sha256(@bytes) ; %%tag::bytea ; coalesce(@bytes, #bytes)'),
  ],
  date: [
    forms(
      6,
      '@{{instant|instant|local}}::date ; date(@instant) ; CAST(@instant AS date) ; @date {{+|-}} @{{small|int}}',
    ),
    forms(2, 'date_trunc(@unit, @{{instant|date}})::date ; (@date + @interval)::date ; @date::text::date'),
    forms(
      1,
      "make_date(2024, %%k, {{1|28|%%id}}) ; to_date({{'2024-03-10'|'2024-3-9'|'2024-02-30'|%%d::text}}, 'YYYY-MM-DD')",
    ),
    generic('date', 1),
  ],
  instant: [
    forms(6, 'date_trunc(@unit, @{{instant|instant|date}}) ; @instant {{+|-}} @interval'),
    forms(3, '@local AT TIME ZONE @zone ; @{{date|local}}::timestamptz ; to_timestamp(@{{int|big|float}})'),
    forms(
      2,
      "date_bin({{'15 minutes'|'1 day'|'7 hours'}}, @instant, #instant) ; date_trunc(@unit, @instant, @zone) ; @instant::timestamptz({{0|1}})",
      'to_timestamp(floor(extract(epoch FROM @instant) / 300) * 300) ; @instant::text::timestamptz ; coalesce(@instant, @{{date|local}})',
      "to_timestamp(to_char(@instant, 'YYYY-MM-DD HH24:MI'), 'YYYY-MM-DD HH24:MI') ; make_timestamptz(2024, 3, 10, %%k, 30, 0) ; @instant + #interval",
    ),
    generic('instant', 1),
  ],
  local: [
    forms(
      6,
      '@instant AT TIME ZONE @zone ; @{{instant|date}}::timestamp ; @{{local|date}} {{+|-}} @interval ; date_trunc(@unit, @local)',
    ),
    forms(
      2,
      'timezone(@zone, @instant) ; @date + @time ; make_timestamp(2024, %%k, 1, 2, 3, 4.5) ; @local::timestamp(0) ; @date AT TIME ZONE @zone',
    ),
    generic('local', 1),
  ],
  time: [forms(1, '@{{instant|local}}::time ; @time {{+|-}} @interval ; make_time(%%k, 30, 1.5) ; @instant::time(0)')],
  interval: [
    forms(
      5,
      "@instant - @instant ; @local - @local ; @int * interval '1 {{day|hour|month|second}}' ; age(@{{instant|date}}, @{{instant|date}})",
    ),
    forms(
      3,
      '@interval {{+|-}} @interval ; -@interval ; @interval {{*|/}} {{2|7|1.5|0.1}} ; @interval * @{{float|num}} ; @time - @time',
      "justify_{{days|hours|interval}}(@interval) ; make_interval({{days|hours|months|secs}} => @int) ; (@int || ' days')::interval",
      "interval '{{1|90|1.5}}' {{day|hour|minute|month|second}} ; date_trunc({{'hour'|'day'}}, @interval) ; @instant - @date",
    ),
    generic('interval', 1),
  ],
  uuid: [forms(1, '@uuid::text::uuid ; md5(@text)::uuid'), generic('uuid', 1)],
  ints: [
    forms(
      4,
      'ARRAY[@int::int, {{@int|NULL|3}}] ; @ints || @ints ; @ints || @int::int ; @ints[@edge:@edge] ; @ints[{{:2|2:}}]',
    ),
    forms(
      3,
      'array_{{append|remove|positions}}(@ints, {{@int::int|NULL}}) ; array_prepend(@small, @ints) ; array_cat(@ints, @ints)',
      'array_replace(@ints, 2, {{9|NULL}}) ; ARRAY[@number, @number]::int[] ; ARRAY(SELECT e FROM unnest(@ints) AS e ORDER BY e@direction)',
    ),
    generic('ints', 1),
  ],
  texts: [
    forms(
      4,
      "ARRAY[@text, @text] ; string_to_array(@text, {{','|' '|''|NULL}}) ; @texts || @{{texts|text::text}} ; @texts[@edge:@edge]",
    ),
    forms(
      2,
      'regexp_{{split_to_array|match}}(@text, @regex) ; array_{{append|remove}}(@texts, @text::text) ; @ints::text[] ; ARRAY[@scalar]::text[]',
    ),
    generic('texts', 1),
  ],
  json: [
    forms(5, '@json -> @key ; @json #> @path ; (%%doc::json -> @key)::jsonb'),
    forms(3, "to_jsonb(@any) ; jsonb_build_object('a', @any, 'b', @scalar) ; jsonb_build_array(@any, @any)"),
    // A map's own subscript is left out: it is ringscan's, and gives the value's type where jsonb's gives jsonb.
    forms(1, "@json || @json ; %%m - 'a' ; jsonb_strip_nulls(@json) ; coalesce(@json, #json) ; (%%doc::jsonb)['a']"),
  ],
  /** Types that nothing else here takes. */
  other: [
    forms(
      1,
      'ARRAY[@scalar] ; @text::char(3) ; @int::int::bit(4) ; ROW(@int, @text) ; to_json(@any) ; %%doc::json -> @key ; NULL ; #text',
      "json_build_object('a', @scalar) ; ARRAY[@number, @number] ; CASE WHEN @bool THEN @number ELSE @number END ; @ints::float8[]",
    ),
  ],
};

const ORDERED = ' ORDER BY @scalar@direction, @rowkey';

/** Aggregates that can also be window functions. The results of the inexact depend on the order of the rows. */
export const AGGREGATES = {
  exact: [
    forms(6, 'count(*) ; count(@any) ; sum(@{{int|int|big|num}}) ; {{min|max}}(@{{number|number|text|date|instant}})'),
    forms(3, 'avg(@{{int|big|num}}) ; sum(CASE WHEN @bool THEN 1 ELSE 0 END) ; {{bool_and|bool_or|every}}(@bool)'),
    forms(
      1,
      '{{sum|avg|min|max}}(@interval) ; {{min|max}}(@{{array|local|time}}) ; bit_{{and|or}}(@int) ; {{stddev|variance|var_pop}}(@{{int|num}})',
    ),
  ],
  inexact: [
    forms(4, '{{sum|avg}}({{%%f|%%f|abs(@float)}}) ; avg(%%r) ; avg(%%i::float8)'),
    forms(
      2,
      '{{stddev|stddev_pop|stddev_samp|variance|var_pop}}({{%%f|%%r}}) ; {{corr|covar_pop|regr_slope}}(%%f, %%id)',
    ),
  ],
  real: [forms(1, 'sum(%%r)')],
};

export const GROUP_AGGREGATES = {
  exact: [
    forms(3, 'count(DISTINCT @any) ; {{sum|avg}}(DISTINCT @{{int|num}}) ; count(DISTINCT (@int, @text))'),
    forms(3, `string_agg(@text, {{','|', '|''|NULL}}${ORDERED}) ; array_agg(@scalar${ORDERED})`),
    forms(
      3,
      'round(avg(@{{int|num}}), {{0|1|2}}) ; sum(@int) / count(*) ; coalesce(sum(@{{int|num}}), 0) ; max(@instant) - min(@instant)',
      'round(100.0 * count(*) FILTER (WHERE @bool) / nullif(count(*), 0), 1) ; sum(@int)::float / nullif(count(@any), 0) ; avg(@int)::int',
      'sum(@big) / @small ; {{sum|avg}}(@num)::text ; sum(@num) / nullif(sum(@int), 0)',
    ),
    forms(
      2,
      'percentile_disc(@fraction) WITHIN GROUP (ORDER BY @{{number|text|instant}}{{|| DESC}}) ; mode() WITHIN GROUP (ORDER BY @{{int|text}})',
      `array_agg(DISTINCT %%k ORDER BY %%k@direction) ; string_agg(DISTINCT %%tag, ',' ORDER BY %%tag) ; jsonb_agg(@scalar${ORDERED})`,
      `(array_agg(@scalar${ORDERED}))[1] ; jsonb_object_agg(%%id, @scalar ORDER BY @rowkey)`,
    ),
  ],
  inexact: [
    forms(1, 'percentile_cont({{@fraction|@fraction|ARRAY[0.25, 0.5]}}) WITHIN GROUP (ORDER BY @number{{|| DESC}})'),
  ],
};
