using UnityEngine;

// Steps its object to the left or the right at each command.
public class Steering : MonoBehaviour
{
    public TextAsset model;  // a model file, renamed to end in .bytes
    private Bcimi.Decoder decoder;

    public void Awake()
    {
        decoder = new Bcimi.Decoder(model.bytes);
        decoder.Adapt();
    }

    // Call it from the main thread with each chunk: [the model's channels, times], in microvolts.
    public void Push(double[,] chunk)
    {
        foreach (Bcimi.Window window in decoder.Process(chunk))
        {
            if (window.Command != null) transform.Translate(window.Command == "left" ? -1 : 1, 0, 0);
        }
    }

    public void OnDestroy() => decoder?.Dispose();
}
