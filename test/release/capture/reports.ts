import { modulesOf } from '../support/checkout.ts';
import { TOPIC } from '../support/hand-run-stack.ts';
import { reportOf } from '../support/stack-answers.ts';

const SQL = `SELECT kind, sum(amount) AS total, $scheduled_time AS due FROM readings
  WHERE taken < $scheduled_time GROUP BY kind ORDER BY kind`;

/**
 * Leaves a report with a published run and one under way, a report with a failed run and one about to fail, a report
 * of a backup in every format, and a tick that waits for another.
 */
export async function leaveReports(stack, { root, commit, keyspace }) {
  const { packQuery, FORMAT_VERSION } = await modulesOf(root, 'core/reports/query.ts', 'core/job/records/records.ts');
  // The tests put every release's reports in one bucket.
  const tickOf = (name, day, { options, ...query }, formats = ['csv', 'jsonl']) => ({
    version: FORMAT_VERSION,
    report: { name: `${name}-${commit}`, formats, topic: TOPIC },
    scheduledTime: `2026-01-${day}T06:00:07Z`,
    query: packQuery({ ...query, options: { keyspace, splits: 2, ...options } }),
  });
  const ofBackup = { sql: SQL, options: { backup: commit }, export: {} };

  const ticks = {
    daily: [20, 21, 22].map((day) => tickOf('daily', day, { sql: SQL })),
    broken: [20, 21, 22].map((day) => tickOf('broken', day, { sql: 'FROM nowhere' })),
    nightly: [20, 21].map((day) => tickOf('nightly', day, ofBackup, ['csv', 'jsonl', 'parquet', 'html'])),
  };
  for (const [first, second] of Object.values(ticks)) {
    await stack.invoke('planner', first);
    await stack.endRun(first.report.name);
    await stack.invoke('planner', second);
  }
  // It is held back until its minute is over, which by this clock is at once.
  const scheduledTime = new Date(Math.floor(Date.now() / 60_000) * 60_000).toISOString();
  const now = Date.now;
  Date.now = () => Date.parse(scheduledTime) + 64_000;
  await stack.invoke('planner', { ...tickOf('gathered', 20, { sql: SQL }), scheduledTime, among: 2 });
  Date.now = now;

  const published = await reportOf(stack, `daily-${commit}`);
  return { ticks, published, ofBackup: await reportOf(stack, `nightly-${commit}`), gathered: `gathered-${commit}` };
}

/** What the release makes of the runs under way, and of one more tick. */
export async function finishReports(stack, { ticks, gathered }) {
  const [daily, broken, nightly] = Object.values(ticks).map(([first]) => first.report.name);
  const underWay = { notice: await stack.endRun(daily), report: await reportOf(stack, daily) };
  const failing = await stack.endRun(broken);
  // The sizes of its files are no promise.
  const ofBackupNotice = { ...(await stack.endRun(nightly)), files: undefined };
  await stack.deliver(await stack.take(({ report }) => report?.name === gathered));
  await stack.endRun(gathered);
  await stack.invoke('planner', ticks.daily[2]);
  await stack.endRun(daily);
  return {
    underWay,
    failing,
    ofBackupNotice,
    gatheredReport: await reportOf(stack, gathered),
    next: await reportOf(stack, daily),
  };
}
