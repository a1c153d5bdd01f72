import { expect, test } from 'vitest';
import { describePlace } from '../../../dist/hw/riscv/report.js';

test("a firmware's symbol cannot steer the terminal or reorder the report", () => {
  expect(describePlace(0x1000, () => 'größe\u001b[2J\u202e\n')).toBe('0x00001000 <größe\\u001b[2J\\u202e\\n>');
});
