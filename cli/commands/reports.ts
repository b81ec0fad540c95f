import type { Command } from 'commander';
import type { Flags } from '../connection.ts';
import { addListingFlags, type ListingFlags } from '../listing-output.ts';
import type { DownloadFlags, RunFlags } from '../reports/on-stack.ts';
import { addApiFlags, addCheckFlags } from '../settings.ts';
import { instantOf } from '../times.ts';

const EXAMPLE = `
Example:
  ringscan reports check infra/deployment.json
  ringscan reports list --api $API
  ringscan reports run daily-energy --api $API
  ringscan reports download daily-energy --api $API --output energy.xlsx`;

const onStack = (): Promise<typeof import('../reports/on-stack.ts')> => import('../reports/on-stack.ts');

const timeIn = (text: string): string => new Date(instantOf(text, '--time')).toISOString();

export function addReports(program: Command): void {
  const reports = program
    .command('reports')
    .description("list, run and download a stack's scheduled reports, and check them before a deploy")
    .addHelpText('afterAll', EXAMPLE);
  const onReport = (name: string, description: string): Command =>
    reports.command(name).description(description).argument('<name>', "the report's name");

  addApiFlags(
    addListingFlags(
      reports.command('list').description('list each report with its last run, its last good one and its next'),
    ),
  ).action(async (flags: Flags & ListingFlags) => (await onStack()).list(flags));

  addApiFlags(onReport('show', 'show how a report stands, and why it fails if it does')).action(
    async (name: string, flags: Flags) => (await onStack()).show(name, flags),
  );

  addApiFlags(
    onReport('run', 'run a report now, and wait until it is published; for operators')
      .option('--time <time>', 'run it for this past minute, as one that was missed or failed', timeIn)
      .option('--no-wait', 'return once it has started'),
  ).action(async (name: string, flags: Flags & RunFlags) => (await onStack()).run(name, flags));

  addApiFlags(
    onReport('download', "save the files of a report's last run, and print their names")
      .option('--time <time>', 'those of the run of this minute', timeIn)
      .option('--output <file>', 'save only the file with this extension, under this name')
      .option('--output-dir <folder>', 'where to save them all (default here)'),
  ).action(async (name: string, flags: Flags & DownloadFlags) => (await onStack()).download(name, flags));

  addCheckFlags(
    reports
      .command('check')
      .description(
        "plan the reports of a deployment's config file, on its own cluster and backups unless flags name others",
      )
      .argument('[file]', 'that file', 'infra/deployment.json'),
  ).action(async (file: string, flags: Flags) => (await import('../reports/check.ts')).check(file, flags));
}
