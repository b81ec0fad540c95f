import { spawnSync } from 'node:child_process';
import { AwsSolutionsChecks } from 'cdk-nag';
import { beforeAll, describe, expect, it } from 'vitest';
import { readConfig } from '../../../infra/config-file.ts';
import { RingscanStack } from '../../../infra/stack.ts';
import { installEnvironment, pythonOf } from '../../../localstack/python/environments.ts';
import { fullest, quickApp } from './synthesis.ts';

let python;

beforeAll(async () => {
  python = pythonOf(await installEnvironment('cfn-lint', 'cfn-lint', import.meta.dirname));
});

describe.each([
  ["the repository's app", () => new RingscanStack(quickApp(), readConfig('infra/deployment.json'))],
  ['a stack with every feature', () => fullest().stack],
])('%s', (_, build) => {
  const stack = build();
  const { templateFullPath } = stack.node.root.synth().getStackArtifact(stack.artifactId);

  it("passes cdk-nag's AwsSolutions pack", () => {
    expect(new AwsSolutionsChecks().validateScope(stack).violations).toEqual([]);
  });

  it('passes cfn-lint', () => {
    // W3005 is about a DependsOn that CDK itself adds to every function.
    const args = ['-c', 'from cfnlint.runner import main; main()', '--ignore-checks=W3005', '--', templateFullPath];
    const { status, stdout, stderr } = spawnSync(python, args, { encoding: 'utf8' });
    expect({ status, output: (stdout + stderr).trim() }).toEqual({ status: 0, output: '' });
  });
});
