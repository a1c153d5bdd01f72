/** The bytes of hexadecimal digits, which spaces may group. */
export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
