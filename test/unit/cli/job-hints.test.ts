import { Command } from 'commander';
import { expect, it } from 'vitest';
import { rememberFlags, withConnectionFlags } from '../../../cli/job-hints.ts';
import { addJobFlags } from '../../../cli/settings.ts';

const ASKS = '\nAdd each flag that holds a password, since those are not shown.';

it.each([
  ['resume', [], ''],
  [
    'resume',
    ['--host', 'a,b', '--tls', '--keyspace', 'k', '--consistency', 'ONE', '--splits', '2'],
    ' --host a,b --tls',
  ],
  ['resume', ['--connection', 'prod', '--ca', "it's $HOME.pem"], ` --connection prod --ca 'it'\\''s $HOME.pem'`],
  [
    'resume',
    ['--username', 'me', '--conf', 'a.b=1', '--conf', 'a.keyStore.password=x'],
    ` --username me --conf a.b=1${ASKS}`,
  ],
  ['status', ['--api', 'https://api.invalid/v1/', '--backup', 'nightly'], ' --api https://api.invalid/v1/'],
  ['status', ['--api', 'https://me:x@api.invalid/'], ASKS],
  ['results', ['--host', 'a', '--config', 'own.toml'], ' --config own.toml'],
])('completes jobs %s after %j', (action, args, added) => {
  rememberFlags(addJobFlags(new Command()).parse(args, { from: 'user' }));
  expect(withConnectionFlags(`Run: ringscan jobs ${action} 3f9c`)).toBe(`Run: ringscan jobs ${action} 3f9c${added}`);
});
