/** How Linux describes a transfer. USB/IP and usbmon use its numbers on every system. */
import type { UhcStatus } from '../../hw/uhc/api.js';

export const UrbFlag = { shortNotOk: 0x01, zeroPacket: 0x40, directionIn: 0x200 } as const;

export const Errno = {
  ENOMEM: -12,
  EINVAL: -22,
  EPIPE: -32,
  EPROTO: -71,
  EOVERFLOW: -75,
  ECONNRESET: -104,
  ESHUTDOWN: -108,
  ETIMEDOUT: -110,
  EINPROGRESS: -115,
  EREMOTEIO: -121,
} as const;

export const ERRNO_OF_STATUS: Readonly<Record<UhcStatus, number>> = {
  ok: 0,
  stall: Errno.EPIPE,
  babble: Errno.EOVERFLOW,
  timeout: Errno.ETIMEDOUT,
  cancelled: Errno.ECONNRESET,
  'no-response': Errno.EPROTO,
  'no-device': Errno.ESHUTDOWN,
};
