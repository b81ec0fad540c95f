import type { Command } from 'commander';
import { wholeNumber } from '../setting-list.ts';

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description(
      'query sample data in a local Cassandra and in its snapshot (without Java or Maven, in a snapshot alone)',
    )
    .option('--keep', 'leave Cassandra running afterwards')
    .option('--port <number>', "Cassandra's port", '9042')
    .addHelpText('after', '\nExample:\n  ringscan demo --keep --port 19042')
    .action(async ({ keep = false, port }: { keep?: boolean; port: string }) => {
      const { runDemo } = await import('../demo/run-demo.ts');
      await runDemo(wholeNumber(port, '--port'), keep);
    });
}
