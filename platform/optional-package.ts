import { messageOf, RingscanError } from '../core/errors.ts';

/**
 * Loads an optional peer dependency. The name is a variable, so that no bundler follows it and the build does not need
 * the package. That is also why its caller declares the few types that it uses.
 */
export async function optionalPackage<T>(name: string, purpose: string): Promise<T> {
  try {
    return (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as T;
  } catch (cause) {
    const isAbsent =
      (cause as NodeJS.ErrnoException).code === 'ERR_MODULE_NOT_FOUND' && messageOf(cause).includes(`'${name}'`);
    const fault = isAbsent ? 'which is not installed' : `which does not load (${messageOf(cause)})`;
    throw new RingscanError(
      'SETUP',
      `${purpose} needs the package ${name}, ${fault}. Run \`npm install ${name}\` where ringscan is installed, with --global if ringscan is.`,
      { cause },
    );
  }
}
