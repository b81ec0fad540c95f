import { glob, mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { GetObjectCommand, paginateListObjectsV2, PutObjectCommand } from '@aws-sdk/client-s3';

/** Uploads a nodetool snapshot to the top of a bucket, under its own tag or another. */
export async function uploadSnapshot(client, { location, name }, Bucket, tag = name) {
  const paths = await Array.fromAsync(glob(`*/*/snapshots/${name}/*`, { cwd: location }));
  const put = async (path) =>
    client.send(
      new PutObjectCommand({ Bucket, Key: path.replace(name, tag), Body: await readFile(join(location, path)) }),
    );
  await Promise.all(paths.map(put));
}

/** Copies a folder in S3 to a local one, and gives its files' names. */
export async function copyFromS3(client, location, folder) {
  const [, Bucket, Prefix] = /^s3:\/\/([^/]+)\/(.*)$/.exec(location);
  const names = [];
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix })) {
    for (const { Key } of Contents) {
      const path = join(folder, names[names.push(Key.slice(Prefix.length)) - 1]);
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, (await client.send(new GetObjectCommand({ Bucket, Key }))).Body);
    }
  }
  return names;
}
