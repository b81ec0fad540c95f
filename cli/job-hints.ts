// An error that advises a `ringscan jobs` command knows only the job. This adds the flags that reach the same place.
import type { Command } from 'commander';
import { keyOf, WHERE } from './setting-list.ts';

const HINT = /\bringscan jobs (resume|results|status) \w+/g;
/** A job's records are read without its cluster. */
const FOR_RECORDS = ['config', 'connection', 'api'];
/** A job goes on with the keyspace and consistency that it was planned with. */
const FOR_RESUMING = ['config', 'connection', ...WHERE.map(keyOf)].filter(
  (key) => !/^(keyspace|consistency)$/.test(key),
);
/** A setting such as `spark.cassandra.auth.password=…`, or an address with a login in it. */
const SECRET = /^[^=]*(password|secret|token|credential)[^=]*=|:[^/]*@/i;

type Given = readonly [key: string, value: string | true];

let given: readonly Given[] = [];

export function rememberFlags(command: Command): void {
  given = command.options.flatMap((option) => {
    const values = option.negate ? [] : [command.getOptionValue(option.attributeName()) as unknown].flat();
    return values.flatMap((value): Given[] =>
      typeof value === 'string' || value === true ? [[option.name(), value]] : [],
    );
  });
}

export function withConnectionFlags(message: string): string {
  let hasSecret = false;
  const completed = message.replace(HINT, (hint, action: string) => {
    const wanted = given.filter(([key]) => (action === 'resume' ? FOR_RESUMING : FOR_RECORDS).includes(key));
    const shown = wanted.filter(([, value]) => value === true || !SECRET.test(value));
    hasSecret ||= shown.length < wanted.length;
    return [hint, ...shown.map(([key, value]) => (value === true ? `--${key}` : `--${key} ${quoted(value)}`))].join(
      ' ',
    );
  });
  return hasSecret ? `${completed}\nAdd each flag that holds a password, since those are not shown.` : completed;
}

function quoted(text: string): string {
  return /^[\w./:,=@+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
