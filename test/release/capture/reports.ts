import { modulesOf } from '../support/checkout.ts';
import { TOPIC } from '../support/hand-run-stack.ts';
import { reportOf } from '../support/stack-answers.ts';

const SQL = `SELECT kind, sum(amount) AS total, $scheduled_time AS due FROM readings
  WHERE taken < $scheduled_time GROUP BY kind ORDER BY kind`;

/** Leaves a report with a published run and one under way, and a report with a failed run and one about to fail. */
export async function leaveReports(root, stack, keyspace) {
  const { packQuery, FORMAT_VERSION } = await modulesOf(root, 'functions/reports/messages.ts', 'core/job/records.ts');
  const tickOf = (name, day, sql) => ({
    version: FORMAT_VERSION,
    report: { name, formats: ['csv', 'jsonl'], topic: TOPIC },
    scheduledTime: `2026-01-${day}T06:00:07Z`,
    query: packQuery({ sql, options: { keyspace, splits: 2 } }),
  });

  const ticks = { daily: [20, 21, 22].map((day) => tickOf('daily', day, SQL)) };
  ticks.broken = [20, 21, 22].map((day) => tickOf('broken', day, 'FROM nowhere'));
  for (const [name, [first, second]] of Object.entries(ticks)) {
    await stack.invoke('planner', first);
    await stack.endRun(name);
    await stack.invoke('planner', second);
  }
  return { ticks, published: await reportOf(stack, 'daily') };
}

/** What the release makes of the runs under way, and of one more tick. */
export async function finishReports(stack, { ticks }) {
  const underWay = { notice: await stack.endRun('daily'), report: await reportOf(stack, 'daily') };
  const failing = await stack.endRun('broken');
  await stack.invoke('planner', ticks.daily[2]);
  await stack.endRun('daily');
  return { underWay, failing, next: await reportOf(stack, 'daily') };
}
