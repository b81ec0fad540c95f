import {
  CopyObjectCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  PutObjectCommand,
  type S3Client,
  type S3ServiceException,
} from '@aws-sdk/client-s3';
import { messageOf, RingscanError } from '../core/errors.ts';
import type { Destination } from '../core/values/dataset.ts';
import { addressOf, s3Storage, usualS3Client } from './s3-storage.ts';
import { objectAt, s3Destination } from './s3-upload.ts';

/** A user's folder in S3, whose files can also be read, copied and deleted. */
export class S3Folder implements Destination {
  readonly location: string;
  readonly upload: Destination['upload'];
  readonly write: Destination['write'];
  readonly #client: S3Client = usualS3Client();

  /** `location` ends in a slash. */
  constructor(location: string) {
    const { upload, write } = s3Destination(this.#client, location);
    this.location = location;
    this.upload = upload;
    this.write = write;
  }

  async names(): Promise<string[]> {
    return (await s3Storage(this.#client).list(this.location.slice(0, -1))).map(({ name }) => name);
  }

  /** Undefined if there is no such file. */
  read(name: string): Promise<string | undefined> {
    return this.#client
      .send(new GetObjectCommand(addressOf(this.location + name)))
      .then(({ Body }) => Body!.transformToString())
      .catch((error: Error) => (error.name === 'NoSuchKey' ? undefined : this.#fail(error)));
  }

  /** False if the name is taken by another text. A request that was sent twice finds its own. */
  create(name: string, text: string): Promise<boolean> {
    return this.#client
      .send(new PutObjectCommand({ ...addressOf(this.location + name), Body: text, IfNoneMatch: '*' }))
      .then(
        () => true,
        async (error: Error) =>
          error.name === 'PreconditionFailed' ? (await this.read(name)) === text : this.#fail(error),
      );
  }

  async copy(from: string, to: string): Promise<void> {
    const { Bucket, Key } = addressOf(this.location + to);
    const CopySource = `${this.location.slice('s3://'.length)}${from}`.split('/').map(encodeURIComponent).join('/');
    const { ContentType } = objectAt(Bucket, Key);
    await this.#client
      .send(new CopyObjectCommand({ Bucket, Key, CopySource, ContentType, MetadataDirective: 'REPLACE' }))
      .catch((error: Error) => this.#fail(error));
  }

  async remove(name: string): Promise<void> {
    await this.#client
      .send(new DeleteObjectCommand(addressOf(this.location + name)))
      .catch((error: Error) => this.#fail(error));
  }

  #fail(cause: Error): never {
    if (cause instanceof RingscanError) throw cause;
    const fault = `Cannot change ${this.location}: ${messageOf(cause).replace(/\.$/, '')}.`;
    if ((cause as S3ServiceException).$metadata?.httpStatusCode !== 403)
      throw new RingscanError('WRITE_FAILED', fault, { cause });
    const advice = 'It takes s3:ListBucket, s3:GetObject, s3:PutObject and s3:DeleteObject.';
    throw new RingscanError('ACCESS_DENIED', `${fault} ${advice}`, { cause });
  }
}
