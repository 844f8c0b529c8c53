import { cached } from '../../cached';

export async function GET() {
  return new Response(`<output>${await cached('feed')}</output>`);
}
