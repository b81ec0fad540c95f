import { createHash, createHmac } from 'node:crypto';
import cassandra, { type auth } from 'cassandra-driver';
import type { AwsCredentials } from '../../../platform.ts';

const ALGORITHM = 'AWS4-HMAC-SHA256';

function sha256(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}

/** Amazon Keyspaces' answer to a login challenge: Signature Version 4 over a made-up request that holds the nonce. */
export function signChallenge(nonce: string, region: string, credentials: AwsCredentials, time: Date): string {
  const { accessKeyId, secretAccessKey, sessionToken } = credentials;
  const timestamp = time.toISOString();
  const scope = [timestamp.slice(0, 10).replaceAll('-', ''), region, 'cassandra', 'aws4_request'];
  const query = Object.entries({
    'X-Amz-Algorithm': ALGORITHM,
    'X-Amz-Credential': [accessKeyId, ...scope].join('/'),
    'X-Amz-Date': timestamp,
    'X-Amz-Expires': '900',
  }).map(([name, value]) => `${name}=${encodeURIComponent(value)}`);
  const request = ['PUT', '/authenticate', query.join('&'), 'host:cassandra', '', 'host', sha256(nonce)].join('\n');
  const toSign = [ALGORITHM, timestamp, scope.join('/'), sha256(request)].join('\n');
  const signature = [...scope, toSign].reduce<Buffer>(
    (key, part) => createHmac('sha256', key).update(part).digest(),
    Buffer.from(`AWS4${secretAccessKey}`),
  );
  const session = sessionToken ? `,session_token=${sessionToken}` : '';
  return `signature=${signature.toString('hex')},access_key=${accessKeyId},amzdate=${timestamp}${session}`;
}

/** Asks for credentials at each login, so that temporary ones are renewed. */
export function sigV4Provider(region: string, credentials: () => Promise<AwsCredentials>): auth.AuthProvider {
  type Reply = (error: unknown, token?: Buffer) => void;
  // The driver accepts only an instance of its own class.
  const base = Object.create((cassandra.auth as unknown as { AuthProvider: ObjectConstructor }).AuthProvider.prototype);
  return Object.assign(base, {
    newAuthenticator: () => ({
      initialResponse: (reply: Reply) => reply(null, Buffer.from('SigV4\0\0')),
      evaluateChallenge(challenge: Buffer, reply: Reply) {
        const nonce = /nonce=([^,]*)/.exec(challenge.toString())?.[1] ?? '';
        credentials().then((found) => reply(null, Buffer.from(signChallenge(nonce, region, found, new Date()))), reply);
      },
      onAuthenticationSuccess() {},
    }),
  });
}
