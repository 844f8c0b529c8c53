import { revalidatePath, revalidateTag } from 'next/cache';

export async function POST(request) {
  const { path, type, tag, profile = { expire: 0 } } = await request.json();
  if (path === undefined) revalidateTag(tag, profile);
  else revalidatePath(path, type);
  return new Response();
}
