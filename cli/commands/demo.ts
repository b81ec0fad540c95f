import type { Command } from 'commander';
import { wholeNumber } from '../setting-list.ts';

export function addDemo(program: Command): void {
  program
    .command('demo')
    .description('start a local Cassandra, load sample data and query it (needs Java and Maven)')
    .option('--keep', 'leave Cassandra running afterwards')
    .option('--port <number>', "Cassandra's port", '9042')
    .addHelpText('after', '\nExample:\n  ringscan demo --keep --port 19042')
    .action(async ({ keep = false, port }: { keep?: boolean; port: string }) => {
      const { runDemo } = await import('../demo/run-demo.ts');
      await runDemo(wholeNumber(port, '--port'), keep);
    });
}
