import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { devNull } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { run } from './host/run.ts';
import { inWorkspace } from './host/workspace.ts';
import { ACCOUNT, REGION, type LocalStack } from './localstack.ts';

const REPOSITORY = dirname(import.meta.dirname);
const CDK = createRequire(import.meta.url).resolve('aws-cdk/bin/cdk');

// An inherited profile, endpoint or proxy could send a local deployment to a real account.
const NOT_INHERITED = /^(AWS_|CDK_|(https?|all)_proxy$)/i;

export interface DeployOptions {
  /** The folder that holds cdk.json; by default the repository. Its app must define one stack. */
  readonly project?: string;
  readonly env?: Record<string, string>;
  readonly context?: Record<string, string>;
}

/** Runs `cdk bootstrap` and `cdk deploy` against LocalStack, and returns the stack's outputs by name. */
export async function deployToLocalStack(
  localStack: Pick<LocalStack, 'env'>,
  { project = REPOSITORY, env = {}, context = {} }: DeployOptions = {},
): Promise<Record<string, string>> {
  return inWorkspace(async (workspace) => {
    const variables = { ...isolatedVariables(workspace.folder), ...localStack.env, ...env };
    const cdk = (cwd: string, command: string, ...args: string[]): Promise<string> =>
      run(workspace, `cdk ${command}`, { file: process.execPath, args: [CDK, command, ...args], env: variables, cwd });

    // Away from cdk.json, or the app would be bundled for this step too.
    await cdk(workspace.folder, 'bootstrap', `aws://${ACCOUNT}/${REGION}`);

    const outputsFile = join(workspace.folder, 'outputs.json');
    await cdk(
      project,
      'deploy',
      '--require-approval=never',
      `--output=${join(workspace.folder, 'cdk.out')}`,
      `--outputs-file=${outputsFile}`,
      ...Object.entries(context).map(([key, value]) => `--context=${key}=${value}`),
    );
    const outputsByStack = JSON.parse(await readFile(outputsFile, 'utf8')) as Record<string, Record<string, string>>;
    return Object.values(outputsByStack)[0] ?? {};
  });
}

function isolatedVariables(folder: string): NodeJS.ProcessEnv {
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))),
    // The app's command says `node`, which must be one that runs TypeScript.
    PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    CDK_HOME: folder,
    // CDK's own check of the template only warns, and takes seconds to load. The unit tests run cfn-lint.
    CDK_VALIDATION: 'false',
    NO_COLOR: '1',
  };
}
