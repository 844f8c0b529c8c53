import { notFound } from 'next/navigation';
import { cached } from '../../../cached';

export const generateStaticParams = () => [{ id: 'prerendered' }];

export default async function Page({ params }) {
  const text = await cached((await params).id);
  if (text.includes('missing:0')) notFound();
  return <output>{text}</output>;
}
