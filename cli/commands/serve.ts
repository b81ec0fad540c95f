import type { Command } from 'commander';
import { LIMITS } from '../../serve/limits.ts';
import type { ServeFlags } from '../serving.ts';
import { addJobFlags } from '../settings.ts';

const HELP = `
The password is RINGSCAN_SERVE_PASSWORD, or else a random one that is printed.

Example:
  ringscan serve --host 10.0.0.5 --keyspaces shop`;

export function addServe(program: Command): void {
  const command = program
    .command('serve')
    .description('let BI tools and notebooks connect as to PostgreSQL')
    .option('--listen <host:port>', 'where to listen; off loopback, this needs TLS', '127.0.0.1:5433')
    .option('--listen-cert <file>', "the server's TLS certificate, as PEM")
    .option('--listen-key <file>', 'its private key')
    .option('--keyspaces <names>', "the only keyspaces to serve, with commas (default all but Cassandra's own)")
    .option('--max-jobs <number>', `scans at once; other queries wait (default ${LIMITS.jobs})`)
    .option('--max-connections <number>', `clients at once (default ${LIMITS.connections})`)
    .option('--idle-timeout <seconds>', `end a connection that is idle this long (default ${LIMITS.idleSeconds})`)
    .option('--no-query-log', 'do not write a line for each query to stderr')
    .addHelpText('after', HELP);
  addJobFlags(command).action(async (flags: ServeFlags) => {
    await (await import('../serving.ts')).serve(flags);
  });
}
