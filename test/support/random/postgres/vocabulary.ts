// The leaves of expressions.

const list = (text) => text.split(/\s*;\s*/);

/** For each type: its name in SQL, its columns, and values as a client spells them. Rare spellings may be invalid. */
// prettier-ignore
export const TYPES = {
  int: { sql: 'int', columns: list('i; i; i; si; ti; k; id'), usual: list('1; 2; 3; 5; 7; 10; 100; -1; -4; 0'), rare: [' 7 ', '+3', '007', '1.5', '2147483647', '1e2', ''] },
  big: { sql: 'bigint', columns: ['big'], usual: list('1; 2; 10; -3; 86400; 3000000000'), rare: list('9007199254740993; 9223372036854775807; 2.0') },
  num: {
    sql: 'numeric', columns: list('n; n; n; vi'), usual: list('0.5; 1.5; 2.5; -2.5; 0.1; 1.0; 2.0; 100.0; 19.99; 1.005; 2.675; 1.10'),
    rare: list('1e3; 1.5e-3; .5; 5.; NaN; 0.12345678901234567890123; 123456789012345678901234567890'),
  },
  real: { sql: 'real', columns: ['r'], usual: list('0.1; 0.5; 2.5; 3.14; 19.99; -0.3; 3'), rare: list('16777217; 1e10; NaN; 1e39') },
  float: { sql: 'float8', columns: ['f'], usual: list('0.1; 0.5; 2.5; -3.5; 2.675; 3; 100'), rare: list('1e15; 1e-7; NaN; Infinity; -inf; -0') },
  bool: { sql: 'boolean', columns: ['ok'], usual: list('true; false; t; f'), rare: list('yes; no; on; off; 1; 0; TRUE; y; tr') },
  text: { sql: 'text', columns: list('s; s; s; tag'), usual: ['a', 'b', 'A', 'abc', 'b c', '', ' ', ',', 'é', 'l', 'a_b', 'café'], rare: ["it's", '\\', '%', '😀', 'NULL', '1', 'a '] },
  bytes: { sql: 'bytea', columns: ['b'], usual: list('\\x61; \\xcafe; \\x; \\x00; abc'), rare: list('\\000; a\\\\b; é; \\xCA FE; \\x6162') },
  date: {
    sql: 'date', columns: ['d'], usual: list('2024-01-01; 2024-01-31; 2024-02-29; 2024-03-10; 2024-11-03; 2023-12-31'),
    rare: list('20240310; 2024-3-9; 03/10/2024; March 10, 2024; 10-Mar-2024; 2024/03/10; 2024-03-10 23:00; 2024-03-10T23:00:00-08:00; epoch; infinity; 2023-02-29; 24-03-10; 0044-03-15 BC'),
  },
  instant: {
    sql: 'timestamptz', columns: ['ts'],
    usual: list('2024-01-01; 2024-03-10; 2024-03-10 07:00:00+00; 2024-03-10 02:30:00; 2024-11-03 01:30:00; 2024-10-27 01:30; 2024-03-31T00:59:59.999Z; 2024-04-07 01:45:00; 2024-02-29 21:00:00.12+09:00'),
    rare: list('2024-03-10 02:00 America/New_York; 2024-07-01 12:00 EST; 2024-07-01 12:00 PST; 2024-03-10 07:00:00 UTC; 2024-03-10 12:30:00 +0530; 2024-03-09 24:00:00; 2024-03-10 7:00 PM; 20240310T070000; 2024-01-01 00:00:00.1234567; 2023-12-31 23:59:60; epoch; -infinity'),
  },
  local: {
    sql: 'timestamp', columns: list('ts::timestamp; d::timestamp'),
    usual: list('2024-01-01; 2024-03-10 02:30:00; 2024-11-03 01:30:00; 2024-03-31 01:30; 2024-10-06 02:15:00; 2024-01-31T23:30:00.5'),
    rare: list('2024-03-10 07:00:00+09; 2024-03-10T07:00:00Z; 2024-01-01 00:00:00.0000005; Jan 5 2024 10:00; infinity'),
  },
  time: { sql: 'time', columns: ['ts::time'], usual: list('00:00; 09:30; 12:00:00; 23:59:59.5'), rare: list('24:00; 7:00 PM; 093000; 10:00+02') },
  interval: {
    sql: 'interval', columns: [], usual: list('1 day; 7 days; 1 hour; 24 hours; 90 minutes; 1 month; 1 year; -1 day; 30 days; 1 week; 30 seconds; 3 months'),
    rare: list('1.5 days; 1.5 months; 0.5 years; 1.5 weeks; 1 mon -1 day; -1 day +02:00; 1 day ago; 01:30; 1-2; 1 12:00:00; P1DT2H; 5; 1d; 2h 30m; 250 ms; @ 1 minute; 1 decade; 1 quarter; -01:30:00.5'),
  },
  uuid: {
    sql: 'uuid', columns: ['uid'], usual: list('77777777-0000-4000-8000-000000000007; 88888888-0000-4000-8000-000000000008'),
    rare: list('AAAAAAAA-0000-4000-8000-00000000000A; {11111111-0000-4000-8000-000000000001}; ffffffff00004000800000000000000f; 1234'),
  },
  ints: { sql: 'int[]', columns: list('nums; nums; codes'), usual: list('{1}; {1,2}; {2,3,7}; {}; {1,NULL}'), rare: list('{ 1 , 2 }; {"1","2"}; {null}; {{1,2},{3,4}}; [0:1]={1,2}; [1,2]') },
  texts: { sql: 'text[]', columns: list('tags; tags; labels'), usual: list('{a}; {a,b}; {a,"b c"}; {}; {a,NULL}'), rare: list(`{"NULL"}; {""}; {b c, é}; {'a'}; {"x,y","\\"q\\""}`) },
  json: {
    sql: 'jsonb', columns: list('m; doc::jsonb; doc::jsonb'), usual: list('{"a": 1}; {"b":"x","a":1}; [1, 2]; {}; null; "a"'),
    rare: list('{"a": 1.0}; {"a":1,"a":2}; 1e2; "\\u00e9"; {a: 1}; [1,]; NaN'),
  },
};

const quoted = (text) => list(text).map((each) => `'${each}'`);

/** Holes that take a word and never an expression. */
// prettier-ignore
export const WORDS = {
  cmp: list('=; =; =; <>; !=; <; <=; >; >; >='),
  op: list('+; -; *'),
  small: list('1; 1; 2; 2; 3; 4; 10'),
  edge: list('0; 1; 1; 2; 2; 3; 5; 20; -1; -2'),
  direction: ['', '', '', ' ASC', ' DESC', ' DESC', ' NULLS FIRST', ' DESC NULLS LAST'],
  unit: quoted('day; day; day; hour; hour; week; week; month; month; quarter; year; minute; second; milliseconds; decade; century; millennium; DAY; days'),
  datefield: list('year; year; month; month; day; dow; dow; doy; week; quarter; isodow; isoyear; epoch; decade; century; millennium; julian'),
  timefield: list('hour; hour; minute; second; epoch; epoch; milliseconds; microseconds'),
  zone: quoted('UTC; UTC; Asia/Tokyo; America/New_York; America/New_York; Europe/London; Asia/Kolkata; Australia/Lord_Howe; utc; EST; PST; CET; +05:30; UTC+3; Etc/GMT+5; -08'),
  like: quoted('a%; %b%; %c; _; a_b; a\\_b; %\\%%; %; ; A%; %É%; caf_; %\\\\%; one_two; a_b%; % %; %SS%; abc; [a]%'),
  regex: quoted(String.raw`a; ^a; c$; b|c; [a-c]+; ^[A-Z]; \d+; \s+; \w+; ^$; e.t; ^two; a*; (a)(.); [[:alpha:]]+; \yb; \bb; a|ab; l{2}; (l)\1; a(?=b); .*?b; (?i)é; \W; ,; \.; (x)?(\d); ^.{3}$`),
  dateformat: quoted('YYYY-MM-DD; YYYY-MM-DD; YYYY-MM; YYYY-MM-DD HH24:MI:SS; HH24:MI; HH12:MI AM; Mon YYYY; Month; FMMonth FMDD, YYYY; Day; Dy DD; IYYY-IW; YYYY"Q"Q; D ID DDD; WW W; SS.MS US; TZ; OF; TZH:TZM; DDth; J; yyyy-mm-dd; YY Y CC; MM/DD/YYYY; SSSS; RM; FMHH12 a.m.; YYYY-MM-DD"T"HH24'),
  numberformat: quoted('999; 9999.99; FM9999.00; FM999,999.99; 0000; 990.0; S9999; 9999MI; 9G999D99; $9,999.99; FM0.0%; 9999PR; 9.99EEEE'),
  key: [...quoted('a; a; a; b; b; c; missing; 0; b c; $.a'), '0', '1', '-1'],
  path: quoted('{a}; {b}; {c,0}; {c,d}; {c,e,1}; {c,-1}; {3,a}; {}'),
  fraction: list('0.5; 0.5; 0.25; 0.9; 0.95; 0; 1'),
};
