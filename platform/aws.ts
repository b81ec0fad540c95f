import { defaultProvider } from '@aws-sdk/credential-provider-node';
import { AwsV4Signer } from 'aws4fetch';
import { messageOf, RingscanError } from '../core/errors.ts';
import type { AwsCredentials, Platform } from '../core/platform.ts';

const provider = defaultProvider();

export async function awsCredentials(): Promise<AwsCredentials> {
  try {
    return await provider();
  } catch (cause) {
    const message = `There are no AWS credentials (${messageOf(cause)}). Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.`;
    throw new RingscanError('ACCESS_DENIED', message, { cause });
  }
}

export const signApiRequest: Platform['signApiRequest'] = async (url, request) => {
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const region =
    /\.execute-api\.([\w-]+)\./.exec(new URL(url).hostname)?.[1] ?? AWS_REGION ?? AWS_DEFAULT_REGION ?? 'us-east-1';
  const signer = new AwsV4Signer({ url, ...request, ...(await awsCredentials()), service: 'execute-api', region });
  return (await signer.sign()).headers;
};
