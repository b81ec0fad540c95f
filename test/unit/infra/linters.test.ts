import { spawnSync } from 'node:child_process';
import { AwsSolutionsChecks } from 'cdk-nag';
import { expect, it } from 'vitest';
import { readConfig } from '../../../infra/config-file.ts';
import { RingscanStack } from '../../../infra/stack.ts';
import { installEnvironment, pythonOf } from '../../../localstack/python/environments.ts';
import { backupsOnly, fullest, quickApp } from './synthesis.ts';

const STACKS = {
  "the repository's app": new RingscanStack(quickApp(), readConfig('infra/deployment.json')),
  'a stack with every feature': fullest({ withBackups: true }).stack,
  'a stack with only backups': backupsOnly().stack,
};

const templates = Object.values(STACKS).map(
  (stack) => stack.node.root.synth().getStackArtifact(stack.artifactId).templateFullPath,
);

it.each(Object.keys(STACKS))("finds nothing in %s with cdk-nag's AwsSolutions pack", (name) => {
  expect(new AwsSolutionsChecks().validateScope(STACKS[name]).violations).toEqual([]);
});

// Most of cfn-lint's time goes to starting, so one run takes every template.
it('finds nothing in any of them with cfn-lint', { timeout: 300_000 }, async () => {
  const python = pythonOf(await installEnvironment('cfn-lint', 'cfn-lint', import.meta.dirname));
  // W3005 is about a DependsOn that CDK itself adds to every function.
  const args = ['-c', 'from cfnlint.runner import main; main()', '--ignore-checks=W3005', '--', ...templates];
  const { status, stdout, stderr } = spawnSync(python, args, { encoding: 'utf8' });
  expect({ status, output: (stdout + stderr).trim() }).toEqual({ status: 0, output: '' });
});
