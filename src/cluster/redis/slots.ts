// How a Cluster places a key: https://redis.io/docs/latest/operate/oss_and_stack/reference/cluster-spec/
export const SLOTS = 16384;

/** The CRC16 (XMODEM) of the key's hash tag, or of the key if it has none. */
export function slotOf(key: string): number {
  const tag = /^[^{]*\{([^}]+)\}/.exec(key)?.[1];
  let crc = 0;
  for (const byte of Buffer.from(tag ?? key)) {
    crc ^= byte << 8;
    for (let bit = 0; bit < 8; bit++) crc = (crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1) & 0xffff;
  }
  return crc % SLOTS;
}
