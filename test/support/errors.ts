import { expect } from 'vitest';

/** For `toThrow`: matches any error with this code. */
export const withCode = (code) => expect.objectContaining({ code });
