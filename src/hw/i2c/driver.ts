import { checkBytes } from '../../core/bytes.js';
import { checkInteger, WesterlyError, wrongType } from '../../core/errors.js';
import { MAX_SERIAL_TRANSFER_BYTES } from '../../device/bus-child.js';
import type { DriverContext } from '../../device/driver.js';
import type { BusTransfer } from '../../device/hardware.js';
import type { I2cBus, I2cMessage } from '../../device/i2c.js';
import { hex } from '../../text/index.js';
import { registerWrite } from '../support/serial-bus.js';
import { DATA, DATA_BYTES } from '../support/serial-target.js';
import { LAST_ADDRESS, Outcome, Register } from './registers.js';

function transfersFor(base: number, address: number, messages: readonly I2cMessage[]): BusTransfer[] {
  const transfers: BusTransfer[] = [];
  let direction: BusTransfer['kind'] | undefined;
  let total = 0;
  for (const message of messages) {
    const [kind, data] = 'read' in message ? (['read', message.read] as const) : (['write', message.write] as const);
    checkBytes(`A message's ${kind}`, data);
    total += data.length;
    checkInteger('The length of a transaction', total, 0, MAX_SERIAL_TRANSFER_BYTES);
    if (kind !== direction)
      transfers.push(registerWrite(base + Register.START, (address << 1) | Number(kind === 'read')));
    direction = kind;
    for (let done = 0; done < data.length; done += DATA_BYTES) {
      transfers.push({ kind, address: base + DATA, data: data.subarray(done, done + DATA_BYTES) });
    }
  }
  return transfers;
}

export function i2cDriver({ node, bus, hardwareOf }: DriverContext): I2cBus {
  const { base } = hardwareOf(node).registers;
  return {
    async transfer(address: number, messages: readonly I2cMessage[]): Promise<void> {
      checkInteger('address', address, 0, LAST_ADDRESS);
      if (!Array.isArray(messages)) throw wrongType('messages', 'an array', messages);
      if (messages.length === 0) return;
      const outcome = new Uint8Array(1);
      // One batch, so that no other call of the drivers comes between the start and the stop.
      await bus.transfer([
        ...transfersFor(base, address, messages),
        registerWrite(base + Register.STOP, 0),
        { kind: 'read', address: base + Register.STATUS, data: outcome },
      ]);
      const target = `${hex(address)} on ${node.path}`;
      if (outcome[0] === Outcome.addressNak) throw new WesterlyError('ENXIO', `No target acknowledges ${target}`);
      if (outcome[0] === Outcome.dataNak) throw new WesterlyError('EIO', `The target ${target} has refused a byte`);
    },
  };
}
