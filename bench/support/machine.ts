import { availableParallelism, cpus } from 'node:os';

export function describeMachine(): string {
  const processor = cpus()[0]?.model.trim() ?? 'unknown processor';
  return `${processor}, ${availableParallelism()} cores, ${process.platform} ${process.arch}, Node ${process.version}`;
}
