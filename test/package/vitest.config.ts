import { defineConfig } from 'vitest/config';

const MINUTE = 60_000;

export default defineConfig({
  test: { include: ['test/package/*.test.ts'], testTimeout: 5 * MINUTE, hookTimeout: 10 * MINUTE },
});
